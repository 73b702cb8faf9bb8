export const REDACTED = '[redacted]';

const SECRET_PART =
  /passw(?:or)?d|passphrase|passcode|secret|token(?!i[sz])|authorization|cookie|credential|(?:api|access|private|signing|encryption|master)key|session(?:id|key)|cardnumber|creditcard/;
/** Too short to look for inside other words, such as `author` and `bypass`. */
const SECRET_LAST_WORD = /(?:^|[^a-z])(?:pass|pwd|pw|auth|jwt|bearer|otp|pin|cvv|cvc|ssn)$/;

/** Makes `api_key`, `API-KEY` and `apiKey` one name. */
export function normalizeName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

export function isSecretName(name: string): boolean {
  const words = name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
  return (
    SECRET_PART.test(normalizeName(name)) ||
    SECRET_LAST_WORD.test(words) ||
    SECRET_LAST_WORD.test(name.toLowerCase())
  );
}

const NAME =
  '(?:passw(?:or)?d|passphrase|_pass|pwd|secret|token|(?:api|access|secret|private|signing|encryption)[_-]?key)';
const FIELD = `(?:${NAME}|authorization|cookie)`;

// Each keeps its first group. Repeats that could backtrack are bounded, so long text stays cheap.
const SECRETS_IN_TEXT = [
  // People leave `@`, `/` and `#` in passwords unescaped, so this runs to the last `@`, short of
  // the next URL or JSON field. `https://host:8080/@scope` is the exception: a port and a path.
  /(:\/\/[^\s:/[]{0,256}:)(?!(?<=(?:http|ws)s?:\/\/[^\s:/]*:)\d+[/?#])(?:(?!",|\\",|:\/\/)\S){1,2048}(?=@)/gi,
  /(https?:\/\/)[^\s:/?#@"']{1,2048}(?=@)/gi,
  new RegExp(
    String.raw`((?:${NAME}|signature|[?&](?:key|sig|auth))=)(?:'[^']{0,2048}'|"[^"]{0,2048}"|(?:(?!"[,}])[^\s&])+)`,
    'gi',
  ),
  // A field of JSON, of JSON inside a JSON string, and of what `inspect` prints.
  new RegExp(String.raw`(${FIELD}"? ?: ?")(?:[^"\\]|\\.)+`, 'gi'),
  new RegExp(String.raw`(${FIELD}\\" ?: ?\\")(?:[^"\\]|\\\\\\"|\\[^"])+`, 'gi'),
  new RegExp(String.raw`(${FIELD}'?: ')(?:[^'\\]|\\.)+`, 'gi'),
  /((?:authorization|cookie|api-key): )[^\r\n]+/gi,
  /(\b[Bb]earer )(?=[a-z]{0,20}[\dA-Z_]|[\w.~+/-]{20})[\w.~+/=-]+/g,
  // Redis quotes the arguments of a command that it does not know, which may be AUTH or HELLO.
  /(with args beginning with: ).+/g,
];
const MAY_HOLD_SECRET = /[=:]|[Bb]earer/;

/** Masks the credentials that text is known to carry: in URLs, connection strings and headers. */
export function redactText(text: string): string {
  if (!MAY_HOLD_SECRET.test(text)) return text;
  try {
    return SECRETS_IN_TEXT.reduce((rest, pattern) => rest.replace(pattern, `$1${REDACTED}`), text);
  } catch {
    // A secret of many megabytes exhausts the stack of the regular expression engine.
    return REDACTED;
  }
}
