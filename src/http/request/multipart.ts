import { randomUUID } from 'node:crypto';

/**
 * Encodes a form as a Blob, which has a length, can be sent again and leaves files where they are.
 * undici encodes only its own FormData class, not the global one.
 */
export function encodeMultipart(form: FormData): { blob: Blob; type: string } {
  const boundary = `plinthkit-${randomUUID()}`;
  const parts: (string | Blob)[] = [];
  for (const [name, value] of form) {
    parts.push(`--${boundary}\r\nContent-Disposition: form-data; name=${quote(withCrlf(name))}`);
    if (typeof value === 'string') {
      parts.push('\r\n\r\n', withCrlf(value), '\r\n');
    } else {
      const type = value.type || 'application/octet-stream';
      parts.push(`; filename=${quote(value.name)}\r\nContent-Type: ${type}\r\n\r\n`, value, '\r\n');
    }
  }
  parts.push(`--${boundary}--\r\n`);
  return { blob: new Blob(parts), type: `multipart/form-data; boundary=${boundary}` };
}

function quote(name: string): string {
  return `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;
}

function withCrlf(text: string): string {
  return text.replace(/\r\n|\r|\n/g, '\r\n');
}
