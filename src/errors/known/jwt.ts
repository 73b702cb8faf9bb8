import type { ErrorDescription } from '../description.js';
import { type Thrown, textOf } from '../guarded.js';
import { outcome, outcomeTable } from '../outcomes.js';

/** jsonwebtoken raises the same class for a bad token as for the service's own key or options. */
const OWN_FAULT =
  /^(?:secret|options\b|verify must be|error in secret|clockTimestamp|nonce must|allowInvalid|"maxAge")/;

/** The names of jsonwebtoken and `hono/jwt`, and jose's codes. */
const byKind = outcomeTable({
  TOKEN_EXPIRED: ['TokenExpiredError', 'JwtTokenExpired', 'ERR_JWT_EXPIRED'],
  TOKEN_INVALID: [
    'JsonWebTokenError',
    'NotBeforeError',
    'JwtAlgorithmMismatch',
    'JwtAlgorithmNotAllowed',
    'JwtHeaderInvalid',
    'JwtHeaderRequiresKid',
    'JwtPayloadRequiresAud',
    'JwtSymmetricAlgorithmNotAllowed',
    'JwtTokenAudience',
    'JwtTokenInvalid',
    'JwtTokenIssuedAt',
    'JwtTokenIssuer',
    'JwtTokenNotBefore',
    'JwtTokenSignatureMismatched',
    'ERR_JOSE_ALG_NOT_ALLOWED',
    'ERR_JWE_DECRYPTION_FAILED',
    'ERR_JWE_INVALID',
    'ERR_JWKS_NO_MATCHING_KEY',
    'ERR_JWS_INVALID',
    'ERR_JWS_SIGNATURE_VERIFICATION_FAILED',
    'ERR_JWT_CLAIM_VALIDATION_FAILED',
    'ERR_JWT_INVALID',
  ],
  TIMEOUT: ['ERR_JWKS_TIMEOUT'],
});

export function describeJwt({ name, code, message }: Thrown): ErrorDescription | undefined {
  if (name === 'JsonWebTokenError' && OWN_FAULT.test(textOf(message))) return undefined;
  if (code === 'ERR_JWKS_INVALID') return outcome('UPSTREAM_ERROR', { retryable: false });
  // jose has no code of its own for a key server that fails, or for a token that no key set fits.
  const ofKeySet = textOf(message).includes('JSON Web Key Set');
  if (ofKeySet && code === 'ERR_JOSE_GENERIC') return outcome('UPSTREAM_ERROR');
  const unfit = ofKeySet && code === 'ERR_JOSE_NOT_SUPPORTED';
  const known = unfit ? outcome('TOKEN_INVALID') : (byKind(code) ?? byKind(name));
  if (known?.status !== 401) return known;
  return { ...known, headers: { 'www-authenticate': 'Bearer error="invalid_token"' } };
}
