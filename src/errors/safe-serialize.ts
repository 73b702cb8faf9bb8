import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { isError, KitError } from '../core/errors.js';
import { type Rules, rule } from '../core/options.js';
import { UNREADABLE } from '../log/redactor.js';
import { redactText } from '../log/secrets.js';
import { attempt, settingsOrDefaults, type Thrown, textOf } from './guarded.js';
import { round, shorten } from './shorten.js';

const TRUNCATED = '[truncated]';
/** Kept beside the name and message. An error's other fields hold queries, rows and request headers. */
const ERROR_FIELDS = ['code', 'cause', 'errors'];

export type JSONValue =
  null | boolean | number | string | JSONValue[] | { [key: string]: JSONValue };

export interface SafeSerializeOptions {
  /** Levels of nesting to keep, at most 500. Default: 32. */
  maxDepth?: number | undefined;
  /** Values to visit in all, which bounds the work. Default: 1,000,000. */
  maxValues?: number | undefined;
  /** Entries to keep of each list, set, map and object. Default: all. */
  maxItems?: number | undefined;
  /** Longer text is cut, and ends in `…`. Default: no limit. */
  maxLength?: number | undefined;
  /** Rounds numbers to this many decimal places, half away from zero. Default: no rounding. */
  decimals?: number | undefined;
  /** Removes the white space around text. Default: false. */
  trim?: boolean | undefined;
}

const defaults = {
  maxDepth: 32,
  maxValues: 1_000_000,
  maxItems: Number.POSITIVE_INFINITY,
  maxLength: Number.POSITIVE_INFINITY,
  decimals: undefined as number | undefined,
  trim: false,
};

type Settings = typeof defaults;

const rules: Rules<Settings> = {
  maxDepth: rule.integer({ max: 500 }),
  maxValues: rule.integer({ min: 1 }),
  maxItems: rule.integer(),
  maxLength: rule.integer({ min: 1 }),
  decimals: rule.optional(rule.integer({ max: 20 })),
  trim: rule.boolean,
};

/**
 * Copies any value into a form that `JSON.stringify` can write, even if the value has cycles. It
 * never throws, and it does not redact fields.
 *
 * @example
 * ```ts
 * import { safeSerialize } from 'plinthkit/errors';
 *
 * safeSerialize({ id: 7n, tags: new Set(['a']) }); // { id: '7', tags: ['a'] }
 * ```
 */
export function safeSerialize(value: unknown, options?: SafeSerializeOptions): JSONValue {
  const settings = settingsOrDefaults('safeSerialize', rules, defaults, options);
  return new Copier(settings).property({ value }, 'value') ?? null;
}

class Copier {
  readonly #settings: Settings;
  readonly #ancestors = new Set<object>();
  #visited = 0;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Reads the property itself, since a getter may throw. */
  property(owner: object, key: string | number): JSONValue | undefined {
    this.#visited++;
    try {
      return this.#value((owner as Thrown)[key]);
    } catch {
      return UNREADABLE;
    }
  }

  #value(value: unknown, mayConvert = true): JSONValue | undefined {
    const { decimals, trim, maxLength } = this.#settings;
    switch (typeof value) {
      case 'string':
        return shorten(trim ? value.trim() : value, maxLength);
      case 'number':
        if (!Number.isFinite(value)) return null;
        return decimals === undefined ? value : round(value, decimals);
      case 'boolean':
        return value;
      case 'bigint':
        return String(value);
      case 'object':
        return value && this.#object(value, mayConvert);
      default:
        return undefined;
    }
  }

  #object(value: object, mayConvert: boolean): JSONValue | undefined {
    if (types.isDate(value)) return Date.prototype.toJSON.call(value);
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return this.#bytes(value);
    if (types.isBoxedPrimitive(value)) return this.#value(value.valueOf());
    if (types.isRegExp(value) || value instanceof URLSearchParams) return this.#value(`${value}`);
    if (this.#ancestors.has(value)) return '[circular]';
    const { toJSON } = value as Thrown;
    // The `toJSON` of another library's error may give its whole request, credentials included.
    const converts = typeof toJSON === 'function' && (!isError(value) || value instanceof KitError);
    if (converts && mayConvert) return this.#value(toJSON.call(value), false);
    // Sockets and driver clients reach their configuration.
    if (value instanceof EventEmitter) return `[${value.constructor.name}]`;
    if (this.#ancestors.size >= this.#settings.maxDepth) return TRUNCATED;
    this.#ancestors.add(value);
    try {
      return this.#container(value);
    } finally {
      this.#ancestors.delete(value);
    }
  }

  #container(value: object): JSONValue {
    if (Array.isArray(value)) return this.#list(value);
    if (types.isSet(value)) return this.#list([...value]);
    if (types.isMap(value) || value[Symbol.toStringTag as never] === 'Headers') {
      const pairs = [...(value as Map<unknown, unknown>)];
      // As field names, 1 and '1' would collide, and so would all objects.
      if (pairs.some(([key]) => typeof key !== 'string')) return this.#list(pairs);
      return this.#fields(Object.fromEntries(pairs));
    }
    if (!isError(value)) return this.#fields(value);
    // Masked before it is cut, since half a URL no longer looks like one.
    const message = attempt(() => redactText(textOf(value.message))) ?? UNREADABLE;
    const head = this.#fields({ name: attempt(() => value.name), message });
    return { ...head, ...this.#fields(value, ERROR_FIELDS) };
  }

  #list(list: readonly unknown[]): JSONValue[] {
    const copy: JSONValue[] = [];
    const { length } = list;
    while (copy.length < length && this.#hasRoom(copy.length)) {
      copy.push(this.property(list, copy.length) ?? null);
    }
    if (copy.length < length) copy.push(`[${length - copy.length} more]`);
    return copy;
  }

  #fields(owner: object, names = Object.keys(owner)): Record<string, JSONValue> {
    const entries: [string, JSONValue][] = [];
    for (const [index, name] of names.entries()) {
      if (!this.#hasRoom(entries.length)) {
        entries.push(['…', `[${names.length - index} more]`]);
        break;
      }
      const copy = this.property(owner, name);
      if (copy !== undefined) entries.push([name, copy]);
    }
    return Object.fromEntries(entries);
  }

  /** A part of base64 would decode to other bytes without complaint, so it is all or nothing. */
  #bytes(value: ArrayBufferView | ArrayBufferLike): string {
    const bytes = ArrayBuffer.isView(value)
      ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
      : Buffer.from(value);
    const fits = Math.ceil(bytes.length / 3) * 4 <= this.#settings.maxLength;
    return fits ? bytes.toString('base64') : `[${bytes.length} bytes]`;
  }

  #hasRoom(kept: number): boolean {
    return kept < this.#settings.maxItems && this.#visited < this.#settings.maxValues;
  }
}
