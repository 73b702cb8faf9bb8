const CHARSET = /;\s*charset\s*=\s*"?([^\s";]+)/i;

/** A byte order mark wins over the declared charset. With neither, or an unknown one, UTF-8. */
export function decodeText(body: Buffer, contentType = ''): string {
  if (body[0] === 0xef && body[1] === 0xbb && body[2] === 0xbf) return body.toString('utf8', 3);
  const charset = utf16Mark(body) ?? CHARSET.exec(contentType)?.[1]?.toLowerCase() ?? 'utf-8';
  if (charset === 'utf-8') return body.toString();
  try {
    const decoder = new TextDecoder(charset);
    // Unless it streams, the decoder of some Node versions reads windows-1252 as ISO 8859-1.
    return decoder.decode(body, { stream: true }) + decoder.decode();
  } catch {
    return body.toString();
  }
}

function utf16Mark(body: Buffer): string | undefined {
  if (body[0] === 0xff && body[1] === 0xfe) return 'utf-16le';
  return body[0] === 0xfe && body[1] === 0xff ? 'utf-16be' : undefined;
}
