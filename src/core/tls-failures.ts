const CERTIFICATE =
  /^(?:ERR_TLS_CERT_|CERT_|CRL_|UNABLE_TO_(?:GET|VERIFY|DECRYPT|DECODE)_)|SELF_SIGNED_CERT|^(?:HOSTNAME_MISMATCH|INVALID_CA|INVALID_PURPOSE|PATH_LENGTH_EXCEEDED)$/;

/** Whether an error code is a verdict of OpenSSL or Node on the server's certificate. */
export function isCertificateFailure(code: string): boolean {
  return CERTIFICATE.test(code);
}

export function isTlsFailure(code: string): boolean {
  return isCertificateFailure(code) || /^(?:ERR_SSL_|ERR_TLS_DH_PARAM|EPROTO$)/.test(code);
}
