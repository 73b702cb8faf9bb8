import { sign, verify } from 'hono/jwt';
import { describeError, KitError } from 'plinthkit/errors';
import { expect, test } from 'vitest';
import { shaped, verdict, verdictOn } from './helpers.js';

const aws = (name, httpStatusCode, more = {}) => ({
  name,
  $fault: httpStatusCode < 500 ? 'client' : 'server',
  $metadata: { httpStatusCode },
  ...more,
});

// These libraries are not installed. The shapes follow their sources.
test.each([
  [{ name: 'TokenExpiredError' }, '401 TOKEN_EXPIRED'],
  [{ name: 'NotBeforeError' }, '401 TOKEN_INVALID'],
  [
    { name: 'JsonWebTokenError', message: 'jwt audience invalid. expected: private' },
    '401 TOKEN_INVALID',
  ],
  [
    { name: 'JsonWebTokenError', message: 'secret or public key must be provided' },
    '500 INTERNAL_ERROR',
  ],
  [{ code: 'ERR_JWT_EXPIRED' }, '401 TOKEN_EXPIRED'],
  [{ code: 'ERR_JWS_SIGNATURE_VERIFICATION_FAILED' }, '401 TOKEN_INVALID'],
  [
    { code: 'ERR_JOSE_NOT_SUPPORTED', message: 'Unsupported "alg" value for a JSON Web Key Set' },
    '401 TOKEN_INVALID',
  ],
  [
    {
      code: 'ERR_JOSE_GENERIC',
      message: 'Expected 200 OK from the JSON Web Key Set HTTP response',
    },
    '502 UPSTREAM_ERROR retry',
  ],
  [{ code: 'ERR_JWKS_TIMEOUT' }, '504 TIMEOUT retry'],
  [{ code: 'ERR_JWK_INVALID' }, '500 INTERNAL_ERROR'],
  [aws('NoSuchKey', 404), '502 UPSTREAM_ERROR'],
  [aws('AccessDenied', 403), '502 UPSTREAM_ERROR'],
  [aws('InternalError', 500), '502 UPSTREAM_ERROR retry'],
  [aws('ThrottlingException', 400), '503 SERVICE_UNAVAILABLE retry'],
  [aws('Busy', 400, { $retryable: { throttling: true } }), '503 SERVICE_UNAVAILABLE retry'],
  [aws('ConditionalCheckFailedException', 400), '409 CONFLICT'],
  [{ name: 'TimeoutError', $metadata: { attempts: 3 } }, '504 TIMEOUT retry'],
  [{ name: 'TypeError', $metadata: { attempts: 1 } }, '500 INTERNAL_ERROR'],
  [{ name: 'KafkaJSConnectionError', retriable: true }, '503 SERVICE_UNAVAILABLE retry'],
  [{ name: 'KafkaJSNumberOfRetriesExceeded', retriable: false }, '503 SERVICE_UNAVAILABLE retry'],
  [{ name: 'KafkaJSRequestTimeoutError', retriable: true }, '504 TIMEOUT retry'],
  [{ name: 'KafkaJSProtocolError', retriable: false, code: 29 }, '502 UPSTREAM_ERROR'],
  [{ name: 'KafkaJSNonRetriableError', retriable: false }, '500 INTERNAL_ERROR'],
  [
    { name: 'FastifyError', code: 'FST_REQ_FILE_TOO_LARGE', statusCode: 413 },
    '413 PAYLOAD_TOO_LARGE',
  ],
  [{ code: 'ENOTFOUND' }, '503 SERVICE_UNAVAILABLE'],
  [{ code: 'EMFILE' }, '503 SERVICE_UNAVAILABLE retry'],
  [{ code: 'CERT_HAS_EXPIRED' }, '502 UPSTREAM_ERROR'],
])('%j is %s', (fields, expected) => {
  expect(verdict(shaped(fields))).toBe(expected);
  expect(JSON.stringify(describeError(shaped(fields)))).not.toContain('private');
});

test('a refused token comes with a challenge', () => {
  expect(describeError(shaped({ code: 'ERR_JWT_EXPIRED' })).headers).toEqual({
    'www-authenticate': 'Bearer error="invalid_token"',
  });
});

test.each([
  ['STALE_LOCK', '409 CONCURRENT_UPDATE retry'],
  ['INVALID_CURSOR', '400 INVALID_CURSOR'],
  ['HTTP_CIRCUIT_OPEN', '503 SERVICE_UNAVAILABLE retry'],
  ['HTTP_RETRY_REQUESTED', '502 UPSTREAM_ERROR retry'],
  ['HTTP_BAD_REDIRECT', '502 UPSTREAM_ERROR'],
  ['HTTP_RESPONSE_TOO_LARGE', '502 UPSTREAM_ERROR'],
])("the kit's %s is %s", (code, expected) => {
  expect(verdict(Object.assign(new KitError(code, ''), { method: 'GET' }))).toBe(expected);
});

test('hono/jwt blames the caller for a bad token, and the service for its own options', async () => {
  const check = async (token, options = {}) =>
    verdictOn(verify(await token, 'key', { alg: 'HS256', ...options }));
  expect(await check(sign({ exp: 1 }, 'key'))).toBe('401 TOKEN_EXPIRED');
  for (const [token, options] of [
    ['junk'],
    [sign({}, 'other key')],
    [sign({}, 'key', 'HS512')],
    [sign({ nbf: 9e9 }, 'key')],
    [sign({ iat: 9e9 }, 'key')],
    [sign({}, 'key'), { iss: 'shop' }],
    [sign({}, 'key'), { aud: 'shop' }],
    [sign({ aud: 'other' }, 'key'), { aud: 'shop' }],
  ]) {
    expect(await check(token, options)).toBe('401 TOKEN_INVALID');
  }
  expect(await check(sign({}, 'key'), { alg: undefined })).toBe('500 INTERNAL_ERROR');
});
