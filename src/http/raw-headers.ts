type RawText = Buffer | string;

/** Names and values in turn, as a dispatcher reports them. Mocks and HTTP/2 may nest values. */
export type RawHeaders = readonly (RawText | readonly RawText[])[];

/** Looks up one header without decoding the others. `name` is in lower case. */
export function findHeader(raw: RawHeaders, name: string): string | undefined {
  let found: string | undefined;
  for (let index = 0; index < raw.length; index += 2) {
    const key = raw[index] as RawText;
    if (key.length !== name.length || decode(key).toLowerCase() !== name) continue;
    const value = valuesAt(raw, index + 1).join(', ');
    found = found === undefined ? value : `${found}, ${value}`;
  }
  return found;
}

/** Each value by itself, for the headers that are not lists. */
export function findHeaders(raw: RawHeaders, name: string): string[] {
  const found: string[] = [];
  for (let index = 0; index < raw.length; index += 2) {
    if (decode(raw[index] as RawText).toLowerCase() === name) {
      found.push(...valuesAt(raw, index + 1));
    }
  }
  return found;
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
