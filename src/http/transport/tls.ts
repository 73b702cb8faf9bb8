import {
  type ConnectionOptions,
  createSecureContext,
  type PeerCertificate,
  rootCertificates,
  type SecureVersion,
} from 'node:tls';
import { OptionError } from '../../core/errors.js';
import { codeOf } from '../../core/matchers.js';
import { type Rule, refuse, rule } from '../../core/options.js';
import { isCertificateFailure } from '../../core/tls-failures.js';
import { copyBytes } from '../request/body.js';

type Pem = string | Uint8Array;

/** As in Node's `tls.connect`. Certificates and keys are the contents of files, not their paths. */
export interface HTTPTlsOptions {
  /** The authorities to trust. They replace Node's. Default: Node's authorities. */
  ca?: Pem | readonly Pem[] | undefined;
  /** The client certificate. Any origin that asks for one receives it. Default: none. */
  cert?: Pem | readonly Pem[] | undefined;
  /** The private key of `cert`. Default: none. */
  key?: Pem | readonly Pem[] | undefined;
  /** The client certificate and its key in one PKCS #12 file. Default: none. */
  pfx?: Uint8Array | undefined;
  /** Decrypts `key` or `pfx`. Default: none. */
  passphrase?: string | undefined;
  /** The name that the server's certificate must have. Default: the URL's host. */
  servername?: string | undefined;
  /** `false` accepts any certificate, an attacker's too. Default: `true`. */
  rejectUnauthorized?: boolean | undefined;
  /** Returns an error to refuse the server's certificate. Default: Node's host name check. */
  checkServerIdentity?: ((host: string, cert: PeerCertificate) => Error | undefined) | undefined;
  /** The oldest TLS version to allow. Default: Node's `tls.DEFAULT_MIN_VERSION`. */
  minVersion?: SecureVersion | undefined;
  /** The newest TLS version to allow. Default: Node's `tls.DEFAULT_MAX_VERSION`. */
  maxVersion?: SecureVersion | undefined;
  /** An OpenSSL cipher list. Default: Node's `tls.DEFAULT_CIPHERS`. */
  ciphers?: string | undefined;
  /** A bit mask of the `SSL_OP_*` flags in `crypto.constants`. Default: none. */
  secureOptions?: number | undefined;
}

type IdentityCheck = NonNullable<HTTPTlsOptions['checkServerIdentity']>;

export type TlsSettings = Pick<ConnectionOptions, keyof HTTPTlsOptions>;

/** Node ignores a `ca` that it cannot read, and then trusts nobody. */
const pemRule: Rule<string> = (given, option) => {
  const text = typeof given === 'string' ? given : copyBytes(given)?.toString('latin1');
  if (text?.includes('-----BEGIN ')) return text;
  return refuse(option, 'the contents of a PEM file, not its path', given);
};

const pemsRule = (given: unknown, option: string) =>
  Array.isArray(given) ? [...rule.list(pemRule)(given, option)] : pemRule(given, option);

/** It does not quote a number, as other rules do. */
function passphraseRule(given: unknown, option: string): string {
  if (typeof given === 'string') return given;
  throw new OptionError(option, 'expected text');
}

/** Gives a refusal a code like Node's own, so that it is named and not retried. */
function identityCheckRule(given: unknown, option: string): IdentityCheck {
  const check = rule.function<IdentityCheck>()(given, option);
  return (host, cert) => {
    const cause = check(host, cert);
    if (!cause || isCertificateFailure(codeOf(cause) ?? '')) return cause;
    const refusal = new Error('checkServerIdentity has refused the certificate', { cause });
    return Object.assign(refusal, { code: 'ERR_TLS_CERT_IDENTITY_REFUSED' });
  };
}

const textRule = rule.optional(rule.text);
const versionRule = rule.optional(rule.oneOf('TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'));

const fieldsRule = rule.group<TlsSettings>(
  {
    ca: pemsRule,
    cert: pemsRule,
    key: pemsRule,
    pfx: (given, option) => copyBytes(given) ?? refuse(option, 'the bytes of a file', given),
    passphrase: passphraseRule,
    servername: textRule,
    rejectUnauthorized: rule.optional(rule.boolean),
    checkServerIdentity: identityCheckRule,
    minVersion: versionRule,
    maxVersion: versionRule,
    ciphers: textRule,
    secureOptions: rule.optional(rule.integer()),
  },
  {},
);

export const httpTlsRule: Rule<TlsSettings> = (given, option, current) => {
  const tls = fieldsRule(given, option, current);
  if (!tls.cert !== !tls.key) throw new OptionError(option, 'cert and key go together');
  try {
    createSecureContext(tls);
  } catch (cause) {
    throw new OptionError(option, `Node cannot use it (${(cause as Error).message})`, { cause });
  }
  return tls;
};

/** With a context, the certificates are read once and not for each connection. */
export function forServers(tls: TlsSettings | false): ConnectionOptions {
  return tls ? { ...tls, secureContext: createSecureContext(tls) } : {};
}

/** A proxy may have a public certificate or one of `ca`. The rest of `tls` is not meant for it. */
export function forProxy(tls: TlsSettings | false): ConnectionOptions {
  return forServers(tls && !!tls.ca && { ca: [...rootCertificates, ...[tls.ca].flat()] });
}
