type RawText = Buffer | string;

/** Names and values in turn, as a dispatcher reports them. Mocks and HTTP/2 may nest values. */
export type RawHeaders = readonly (RawText | readonly RawText[])[];

/** Looks up one header without decoding the others. `name` is in lower case. */
export function findHeaders(raw: RawHeaders, name: string): string[] {
  const found: string[] = [];
  for (let index = 0; index < raw.length; index += 2) {
    const key = raw[index] as RawText;
    if (key.length !== name.length || decode(key).toLowerCase() !== name) continue;
    found.push(...valuesAt(raw, index + 1));
  }
  return found;
}

/** The values of a repeated header are joined as a list. */
export function findHeader(raw: RawHeaders, name: string): string | undefined {
  const found = findHeaders(raw, name);
  return found.length > 1 ? found.join(', ') : found[0];
}

export function toHeaders(raw: RawHeaders): Headers {
  const headers = new Headers();
  for (let index = 0; index < raw.length; index += 2) {
    const name = decode(raw[index] as RawText);
    for (const value of valuesAt(raw, index + 1)) headers.append(name, value);
  }
  return headers;
}

function valuesAt(raw: RawHeaders, index: number): string[] {
  const value = raw[index] ?? '';
  return Array.isArray(value) ? value.map(decode) : [decode(value as RawText)];
}

function decode(text: RawText): string {
  return typeof text === 'string' ? text : text.toString('latin1');
}
