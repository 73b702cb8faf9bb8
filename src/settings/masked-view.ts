import { isSecretName, REDACTED, redactText } from '../log/secrets.js';
import { isPlainObject } from './freeze.js';
import { Secret } from './secret.js';

/** A shorter secret turns up in other values by chance. */
const SHORTEST_SOUGHT = 4;

type Values = Record<string, unknown>;

/**
 * Makes `values` safe to print whole. Besides each `Secret`, that masks what nobody marked: a
 * password in a URL, text under a name such as `DB_PASSWORD`, a secret in a derived field.
 */
export function withMaskedView(values: Values): Values {
  const view = (json: boolean) => mask(values, secretTexts(values), json);
  return Object.defineProperties(
    { ...values },
    {
      toJSON: { value: () => view(true) },
      [Symbol.for('nodejs.util.inspect.custom')]: { value: () => view(false) },
    },
  );
}

function secretTexts(value: unknown, hidden = false, seen = new Set<unknown>()): string[] {
  if (value instanceof Secret) return secretTexts(value.reveal(), true, seen);
  if (Array.isArray(value) || isPlainObject(value)) {
    if (seen.has(value)) return [];
    seen.add(value);
    return Object.values(value).flatMap((item) => secretTexts(item, hidden, seen));
  }
  if (!hidden || typeof value !== 'string' || value.length < SHORTEST_SOUGHT) return [];
  return [value, encodeURIComponent(Buffer.from(value).toString())];
}

function mask(values: Values, secrets: string[], json: boolean): unknown {
  const visit = (value: unknown, name: string, ancestors: unknown[]): unknown => {
    if (value instanceof URL) return visit(value.href, name, ancestors);
    if (typeof value === 'bigint' && json) return String(value);
    if (typeof value === 'string') {
      const revealing = isSecretName(name) || secrets.some((secret) => value.includes(secret));
      return revealing ? REDACTED : redactText(value);
    }
    if (ancestors.includes(value)) return '[circular]';
    const inside = [...ancestors, value];
    if (Array.isArray(value) || value instanceof Set) {
      return Array.from(value, (item) => visit(item, name, inside));
    }
    if (!isPlainObject(value) && !(value instanceof Map)) return value;
    const entries = value instanceof Map ? [...value] : Object.entries(value);
    return Object.fromEntries(
      entries.map(([key, item]) => [key, visit(item, String(key), inside)]),
    );
  };
  return visit(values, '', []);
}
