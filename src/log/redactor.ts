import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { isError } from '../core/errors.js';
import { isSecretName, normalizeName, REDACTED, redactText } from './secrets.js';

export const UNREADABLE = '[unreadable]';

const MAX_DEPTH = 64;
const MAX_OBJECTS = 10_000;
const MAX_REMEMBERED_NAMES = 1000;
/** A number under such a name measures secrets and is not one: `maxTokens`, `tokenTtl`. */
const MEASURE = /(?:tokens|count|length|ttl|age|ms|seconds)$/i;
/** PostgreSQL quotes rows and parameters in these. */
const POSTGRES_DATA = ['detail', 'where', 'internalQuery'];

type Fields = Record<string, unknown>;

const secretNames = new Map<string, boolean>();

/** Makes the copy of a value that is safe to log. Use one for each line. It never throws. */
export class Redactor {
  /** Whether a copy has left out anything that its original holds. */
  withheld = false;
  readonly #extraNames: readonly string[];
  readonly #ancestors: object[] = [];
  #objects = 0;

  constructor(extraNames: readonly string[]) {
    this.#extraNames = extraNames;
  }

  /** Reads the property itself, since a getter may throw. */
  property(owner: object, name: string): unknown {
    try {
      return this.field(name, (owner as Fields)[name]);
    } catch {
      return this.#withhold(UNREADABLE);
    }
  }

  field(name: string, value: unknown): unknown {
    if (value == null || typeof value === 'boolean' || types.isDate(value)) {
      return this.value(value);
    }
    if (this.#isSecret(name) && !(typeof value === 'number' && MEASURE.test(name))) {
      return this.#withhold(REDACTED);
    }
    return name === 'rawHeaders' && Array.isArray(value) ? this.#pairs(value) : this.value(value);
  }

  value(value: unknown): unknown {
    if (typeof value === 'string') {
      const text = redactText(value);
      return text === value ? value : this.#withhold(text);
    }
    if (typeof value === 'bigint') return String(value);
    // JSON.stringify would call a copied `toJSON`, and print whatever that gives.
    if (typeof value === 'function') return undefined;
    if (typeof value !== 'object' || value === null) return value;
    if (this.#ancestors.includes(value)) return '[circular]';
    if (this.#ancestors.length >= MAX_DEPTH || ++this.#objects > MAX_OBJECTS) {
      return this.#withhold('[truncated]');
    }
    this.#ancestors.push(value);
    try {
      return this.#object(value);
    } catch {
      return this.#withhold(UNREADABLE);
    } finally {
      this.#ancestors.pop();
    }
  }

  #object(value: object): unknown {
    if (Array.isArray(value)) {
      const isEntry = value.length === 2 && Array.isArray(this.#ancestors.at(-2));
      return isEntry ? this.#pairs(value) : value.map((item) => this.value(item));
    }
    if (isError(value)) return this.#error(value);
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
      return this.#withhold(`[${value.byteLength} bytes]`);
    }
    const { toJSON, entries } = value as Fields;
    if (typeof toJSON === 'function') {
      const json: unknown = toJSON.call(value);
      if (json !== value) return this.value(json);
    }
    if (value instanceof EventEmitter) return this.#withhold(this.#emitter(value));
    if (types.isSet(value)) return Array.from(value, (item) => this.value(item));
    if (types.isRegExp(value) || types.isBoxedPrimitive(value)) return this.value(String(value));
    if (typeof entries === 'function' && Symbol.iterator in value) {
      const pairs: [unknown, unknown][] = [...entries.call(value)];
      // As field names, keys that are objects would all be the same text.
      if (pairs.some(([key]) => Object(key) === key)) return this.value(pairs);
      return this.#properties(Object.fromEntries(pairs));
    }
    return this.#properties(value);
  }

  #properties(owner: object, names = Object.keys(owner)): Fields {
    return Object.fromEntries(names.map((name) => [redactText(name), this.property(owner, name)]));
  }

  #pairs(list: unknown[]): unknown[] {
    return list.map((item, index) => {
      const name = index % 2 === 1 ? list[index - 1] : undefined;
      return typeof name === 'string' ? this.field(name, item) : this.value(item);
    });
  }

  #error(error: Error): Fields {
    const inherited = ['message', 'stack', 'code', 'cause', 'errors'].filter((key) => key in error);
    const copy: Fields = {
      type: error.name === 'Error' ? error.constructor.name : error.name,
      ...this.#properties(error, [...new Set([...inherited, ...Object.keys(error)])]),
    };
    const mask = (owner: Fields, name: string) => {
      if (owner[name] !== undefined) owner[name] = this.#withhold(REDACTED);
    };
    // ioredis attaches the failed command, whose arguments may be AUTH's or a stored value.
    if (typeof copy.command === 'object' && copy.command) mask(copy.command as Fields, 'args');
    if ('severity' in copy) for (const name of POSTGRES_DATA) mask(copy, name);
    if (copy.code === 'ERR_INVALID_URL') mask(copy, 'input');
    return Object.setPrototypeOf(copy, Error.prototype);
  }

  /** Sockets and driver clients reach their configuration and raw buffers, so they stay shut. */
  #emitter(emitter: object): unknown {
    if (isRequest(emitter)) return this.#properties(emitter, ['method', 'url', 'headers']);
    if ('statusCode' in emitter) return this.#properties(emitter, ['statusCode']);
    return `[${emitter.constructor.name}]`;
  }

  #isSecret(name: string): boolean {
    let secret = secretNames.get(name);
    if (secret === undefined) {
      secret = isSecretName(name);
      if (secretNames.size >= MAX_REMEMBERED_NAMES) secretNames.clear();
      if (name.length <= 64) secretNames.set(name, secret);
    }
    const extra = this.#extraNames;
    return secret || (extra.length > 0 && extra.includes(normalizeName(name)));
  }

  #withhold<Replacement>(replacement: Replacement): Replacement {
    this.withheld = true;
    return replacement;
  }
}

export function isRequest(value: object): boolean {
  return 'socket' in value && 'method' in value && 'headers' in value;
}
