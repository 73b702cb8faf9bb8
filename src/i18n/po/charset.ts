const DECLARATION =
  /^[ \t]*(?:msgid[ \t]*""[ \t]*)?(?:msgstr\s*)?"[^\n]*?Content-Type:[^\n]*?charset=([\w.:-]+)/im;
/** `CHARSET` is what a template holds. `TextDecoder` would read ASCII as windows-1252. */
const MEANS_UTF8 = /^(?:charset|(?:us-)?ascii|utf-?\d.*)$/i;
/** Names that gettext knows, and `TextDecoder` does not. */
const LABELS = new Map([
  ['cp874', 'windows-874'],
  ['cp932', 'shift_jis'],
  ['cp949', 'euc-kr'],
  ['cp950', 'big5'],
]);

/** The charset in a file's header, unless that is a form of Unicode. */
export function legacyCharset(text: string): string | undefined {
  const lines = text.slice(0, 64 * 1024).replace(/\r\n?/g, '\n');
  // The declaration may be wrapped over two strings.
  const header = lines.replace(/(?<!\\n)"[ \t]*\n[ \t]*"/g, '');
  const charset = DECLARATION.exec(header)?.[1];
  return charset === undefined || MEANS_UTF8.test(charset) ? undefined : charset;
}

/** `undefined` if the charset is unknown or the bytes do not fit it. */
export function decodeAs(charset: string, bytes: Uint8Array): string | undefined {
  try {
    const decoder = new TextDecoder(LABELS.get(charset.toLowerCase()) ?? charset, { fatal: true });
    // Unless it streams, the decoder of some Node versions reads windows-1252 as ISO 8859-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}
