import { isPlainObject } from '../core/prototype.js';
import { isSecretName } from '../log/secret-names.js';
import { REDACTED, redactText } from '../log/secrets.js';
import { Secret } from './secret.js';

/** A shorter secret turns up in other values by chance. */
const SHORTEST_SOUGHT = 4;

type Values = Record<string, unknown>;

/** For each field that was built from secret variables or read from a secret file, their texts. */
export type SecretSources = ReadonlyMap<string, readonly string[]>;

/**
 * Makes `values` safe to print whole. Besides each `Secret`, that masks what nobody marked: a
 * password in a URL, text under a name such as `DB_PASSWORD`, a secret in a derived field.
 */
export function withMaskedView(values: Values, sources: SecretSources): Values {
  const view = (json: boolean) => {
    const secrets = [...secretTexts(values), ...secretTexts([...sources.values()], true)];
    const built = Object.fromEntries([...sources.keys()].map((name) => [name, REDACTED]));
    return mask({ ...values, ...built }, secrets, json);
  };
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
  if (value instanceof URL) return secretTexts(value.href, hidden, seen);
  const entries = entriesOf(value);
  if (entries) {
    if (seen.has(value)) return [];
    seen.add(value);
    return entries.flatMap(([, item]) => secretTexts(item, hidden, seen));
  }
  if (!hidden || typeof value !== 'string' || value.length < SHORTEST_SOUGHT) return [];
  return [value, encodeURIComponent(Buffer.from(value).toString())];
}

function mask(values: Values, secrets: string[], json: boolean): unknown {
  /** `hidden` holds for everything below a name such as `API_KEYS`. */
  const visit = (value: unknown, hidden: boolean, ancestors: unknown[]): unknown => {
    if (value instanceof URL) return visit(value.href, hidden, ancestors);
    if (typeof value === 'bigint' && json) return String(value);
    if (typeof value === 'string') {
      const revealing = hidden || secrets.some((secret) => value.includes(secret));
      return revealing ? REDACTED : redactText(value);
    }
    if (ancestors.includes(value)) return '[circular]';
    const entries = entriesOf(value)?.map(([key, item]) => {
      const secret = hidden || (typeof key === 'string' && isSecretName(key));
      return [key, visit(item, secret, [...ancestors, value])] as const;
    });
    if (!entries) return hidden && Object(value) === value ? REDACTED : value;
    const isList = Array.isArray(value) || value instanceof Set;
    return isList ? entries.map(([, item]) => item) : Object.fromEntries(entries);
  };
  return visit(values, false, []);
}

export function entriesOf(value: unknown): [unknown, unknown][] | undefined {
  if (value instanceof Map) return [...value];
  if (Array.isArray(value) || value instanceof Set) return [...[...value].entries()];
  return isPlainObject(value) ? Object.entries(value) : undefined;
}
