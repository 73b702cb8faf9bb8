import { types } from 'node:util';
import type { ChildLoggerOptions } from 'pino';
import { isError } from '../core/errors.js';
import { isRequest, type Redactor, tagOf, UNREADABLE } from './redactor.js';

export type Serializers = NonNullable<ChildLoggerOptions['serializers']>;

/**
 * pino writes these itself, and a second one in the JSON would replace the first for its reader.
 * It also looks up each name in plain objects, where it finds what all objects inherit.
 */
const ALWAYS_TAKEN = [
  'level',
  'time',
  'pid',
  'hostname',
  ...Object.getOwnPropertyNames(Object.prototype),
];

/** The names that a user's field cannot have. */
export function takenNames(...more: string[]): ReadonlySet<string> {
  return new Set([...ALWAYS_TAKEN, ...more]);
}

/** Collects the redacted fields of one line or of one set of bindings. None replaces another. */
export class Fields {
  readonly values: Record<string, unknown> = {};
  readonly #redactor: Redactor;
  readonly #serializers: Serializers;
  readonly #taken: ReadonlySet<string>;

  constructor(redactor: Redactor, serializers: Serializers, taken: ReadonlySet<string>) {
    this.#redactor = redactor;
    this.#serializers = serializers;
    this.#taken = taken;
  }

  /** Adds the fields that `source` stands for. It never throws. */
  addAll(source: object): void {
    try {
      const fields = asFields(source);
      for (const name of Object.keys(fields)) this.#add(fields, name);
    } catch {
      this.#add({ value: UNREADABLE }, 'value');
    }
  }

  #add(owner: object, name: string): void {
    // A serializer needs the original object, so its field is redacted after pino has run it.
    const serialize = Object.hasOwn(this.#serializers, name) && this.#serializers[name];
    const value = serialize ? Reflect.get(owner, name) : this.#redactor.property(owner, name);
    if (value === undefined || value === this.values[name]) return;
    if (this.#isFree(name)) {
      this.values[serialize ? name : this.#redactor.text(name)] = value;
      return;
    }
    let free = `_${name}`;
    while (!this.#isFree(free) || Object.hasOwn(owner, free)) free = `_${free}`;
    this.values[this.#redactor.text(free)] = serialize ? serialize(value) : value;
  }

  #isFree(name: string): boolean {
    return !this.#taken.has(name) && this.values[name] === undefined;
  }
}

function asFields(source: object): object {
  const isPlain = Object.getPrototypeOf(source) === Object.prototype;
  if (!isPlain && isError(source)) return { err: source };
  if (isRequest(source) || tagOf(source) === 'Request') return { req: source };
  if ('setHeader' in source || tagOf(source) === 'Response') return { res: source };
  if (Symbol.iterator in source) return { value: source };
  const json: unknown =
    'toJSON' in source && typeof source.toJSON === 'function' && source.toJSON();
  if (json !== false && json !== source) return isObjectOfFields(json) ? json : { value: json };
  return isPlain || isObjectOfFields(source) ? source : { value: source };
}

function isObjectOfFields(value: unknown): value is object {
  if (typeof value !== 'object' || value === null || Symbol.iterator in value) return false;
  if (types.isRegExp(value) || types.isBoxedPrimitive(value)) return false;
  return !tagOf(value) || Object.keys(value).length > 0;
}
