import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { isError } from '../core/errors.js';
import type { Hidden, SecretNames } from './secret-names.js';
import { REDACTED, redactText } from './secrets.js';

export const UNREADABLE = '[unreadable]';

const MAX_DEPTH = 64;
const MAX_OBJECTS = 10_000;
/** PostgreSQL quotes rows and parameters in these. */
const POSTGRES_DATA = ['detail', 'where', 'internalQuery'];
const REQUEST_FIELDS = ['method', 'url', 'headers'];

type Fields = Record<string, unknown>;

/** Makes the copy of a value that is safe to log. Use one for each line. It never throws. */
export class Redactor {
  /** Whether a copy has left out anything that its original holds. */
  withheld = false;
  readonly #names: SecretNames;
  readonly #ancestors: object[] = [];
  #objects = 0;

  constructor(names: SecretNames) {
    this.#names = names;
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
    const hidden = this.#names.hides(name);
    if (hidden && isHidden(value, hidden)) return this.#withhold(REDACTED);
    return name === 'rawHeaders' && Array.isArray(value) ? this.#pairs(value) : this.value(value);
  }

  text(text: string): string {
    const shown = redactText(text, this.#names);
    return shown === text ? text : this.#withhold(shown);
  }

  value(value: unknown): unknown {
    if (typeof value === 'string') return this.text(value);
    if (typeof value === 'bigint' || typeof value === 'symbol') return this.text(String(value));
    if (typeof value === 'function') return `[Function: ${value.name || 'anonymous'}]`;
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
    const { toJSON, entries } = value as Fields;
    const prototype = Object.getPrototypeOf(value);
    // Most objects are plain, and the checks for the other kinds are slow.
    const isPlain = (prototype === Object.prototype || prototype === null) && !entries;
    if (isPlain && !toJSON) return this.#properties(value);
    if (isError(value)) return this.#error(value);
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
      return this.#withhold(`[${value.byteLength} bytes]`);
    }
    if (typeof toJSON === 'function') {
      const json: unknown = toJSON.call(value);
      if (json !== value) return this.value(json);
    }
    if (value instanceof EventEmitter) return this.#withhold(this.#emitter(value));
    if (types.isSet(value)) return Array.from(value, (item) => this.value(item));
    if (types.isRegExp(value) || types.isBoxedPrimitive(value)) return this.value(String(value));
    if (typeof entries === 'function' && Symbol.iterator in value) {
      return this.#entries([...entries.call(value)]);
    }
    return this.#instance(value);
  }

  #entries(pairs: [unknown, unknown][]): unknown {
    // As field names, keys that are objects would all be the same text.
    if (pairs.some(([key]) => Object(key) === key)) return this.value(pairs);
    const fields = Object.fromEntries(pairs);
    const repeatsName = Object.keys(fields).length < pairs.length;
    return repeatsName ? this.value(pairs) : this.#properties(fields);
  }

  /** Built-in classes keep their state in private, and would all be written as `{}`. */
  #instance(value: object): unknown {
    const tag = tagOf(value);
    if (tag === 'Request') return this.#properties(value, REQUEST_FIELDS);
    if (tag === 'Response') return this.#properties(value, ['status', 'url', 'headers']);
    const names = Object.keys(value);
    return tag && names.length === 0 ? `[${tag}]` : this.#properties(value, names);
  }

  #properties(owner: object, names = Object.keys(owner)): Fields {
    const copy: Fields = {};
    for (const name of names) {
      const value = this.property(owner, name);
      if (name !== '__proto__') copy[this.text(name)] = value;
      else Object.defineProperty(copy, name, { value, enumerable: true });
    }
    return copy;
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
    if (isRequest(emitter)) return this.#properties(emitter, REQUEST_FIELDS);
    if ('statusCode' in emitter) return this.#properties(emitter, ['statusCode']);
    return `[${emitter.constructor.name}]`;
  }

  #withhold<Replacement>(replacement: Replacement): Replacement {
    this.withheld = true;
    return replacement;
  }
}

export function isRequest(value: object): boolean {
  return 'socket' in value && 'method' in value && 'headers' in value;
}

export function tagOf(value: object): string | undefined {
  const tag: unknown = Reflect.get(value, Symbol.toStringTag);
  return typeof tag === 'string' ? tag : undefined;
}

function isHidden(value: unknown, { flags, numbers, onlyIf }: Hidden): boolean {
  if (onlyIf) return Object(value) !== value && onlyIf(String(value));
  if (typeof value === 'string') return true;
  if (typeof value === 'number') return numbers;
  return value != null && (flags || (typeof value !== 'boolean' && !types.isDate(value)));
}
