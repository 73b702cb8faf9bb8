import { randomUUID } from 'node:crypto';

/** undici encodes only its own FormData class, not the global one. Files stay where they are. */
export function encodeMultipart(form: FormData): { parts: (Buffer | Blob)[]; type: string } {
  const boundary = `plinthkit-${randomUUID()}`;
  const parts: (Buffer | Blob)[] = [];
  let text = '';
  for (const [name, value] of form) {
    text += `--${boundary}\r\nContent-Disposition: form-data; name=${quote(withCrlf(name))}`;
    if (typeof value === 'string') {
      text += `\r\n\r\n${withCrlf(value)}\r\n`;
    } else {
      const type = value.type || 'application/octet-stream';
      text += `; filename=${quote(value.name)}\r\nContent-Type: ${type}\r\n\r\n`;
      parts.push(Buffer.from(text), value);
      text = '\r\n';
    }
  }
  parts.push(Buffer.from(`${text}--${boundary}--\r\n`));
  return { parts, type: multipartType(boundary) };
}

export function multipartType(boundary: string): string {
  return `multipart/form-data; boundary=${boundary}`;
}

function quote(name: string): string {
  return `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;
}

function withCrlf(text: string): string {
  return text.replace(/\r\n|\r|\n/g, '\r\n');
}
