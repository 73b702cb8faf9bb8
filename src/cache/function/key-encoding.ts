import { prototypeOf } from '../../core/prototype.js';
import { CacheError } from '../errors.js';

const MAX_DEPTH = 64;
const MAX_LENGTH = 2 ** 20;

/**
 * One text for all calls with equal arguments, and another for any that differ in value or type.
 * This is a stored format: its hash is the Redis key.
 */
export function encodeArguments(args: readonly unknown[]): string {
  // f(7) and f(7, undefined) are one call, so invalidate(7) must reach both.
  let count = args.length;
  while (count > 0 && args[count - 1] === undefined) count--;
  const first = args[0];
  if (count === 1 && typeof first !== 'object') return encodeScalar(first);

  const encoder = new Encoder();
  let text = '';
  for (let index = 0; index < count; index++) {
    text += index === 0 ? encoder.encode(first) : `,${encoder.encode(args[index])}`;
  }
  return text;
}

function refuse(what: string): never {
  throw new CacheError(
    'CACHE_BAD_KEY',
    `A cache key cannot be made from ${what}. Use the "key" option to pick the values that identify a call.`,
  );
}

function refuseLength(): never {
  refuse(`arguments of more than ${MAX_LENGTH} characters`);
}

function encodeScalar(value: unknown): string {
  switch (typeof value) {
    case 'string':
      return value.length > MAX_LENGTH ? refuseLength() : JSON.stringify(value);
    case 'number':
      return Object.is(value, -0) ? '-0' : `${value}`;
    case 'bigint':
      return `${value}n`;
    case 'function':
    case 'symbol':
      return refuse(`a ${typeof value}`);
    default:
      return `${value}`;
  }
}

/** True also for the parsed queries of some web frameworks, whose prototype is an empty object. */
function inheritsNothing(prototype: object | null | undefined): boolean {
  if (!prototype) return prototype === null;
  return Object.getPrototypeOf(prototype) === null && Reflect.ownKeys(prototype).length === 0;
}

function isBuiltInView(view: ArrayBufferView, prototype: unknown): boolean {
  const builtIn = Reflect.get(globalThis, Reflect.get(view, Symbol.toStringTag));
  return prototype === builtIn?.prototype || Object.getPrototypeOf(view) === Buffer.prototype;
}

class Encoder {
  readonly #ancestors: object[] = [];
  #length = 0;

  encode(value: unknown): string {
    if (typeof value !== 'object' || value === null) return this.#counted(encodeScalar(value));
    if (this.#ancestors.includes(value)) refuse('an object that contains itself');
    if (this.#ancestors.push(value) > MAX_DEPTH) refuse(`values nested over ${MAX_DEPTH} deep`);
    this.#counted('{}');
    const text = this.#object(value);
    this.#ancestors.pop();
    return text;
  }

  // Counting as it goes stops a small graph with many shared branches before it explodes.
  #counted(text: string): string {
    this.#length += text.length;
    return this.#length > MAX_LENGTH ? refuseLength() : text;
  }

  #object(value: object): string {
    const prototype = prototypeOf(value);
    if (prototype === Object.prototype || inheritsNothing(prototype)) return this.#record(value);
    if (prototype === Array.prototype) return this.#list(value as unknown[]);
    if (ArrayBuffer.isView(value) && isBuiltInView(value, prototype)) return this.#bytes(value);
    if (prototype === URL.prototype) return `URL(${this.encode(`${value}`)})`;
    if (prototype === URLSearchParams.prototype) return `Query(${this.encode(`${value}`)})`;

    const text = this.#builtIn(prototype, value);
    if (text === undefined) {
      refuse(`an instance of ${prototype?.constructor?.name || 'a class'}, which may hide state`);
    }
    if (Object.keys(value).length > 0) refuse('a built-in object with properties added');
    return text;
  }

  #builtIn(prototype: unknown, value: object): string | undefined {
    const unordered = (items: Iterable<unknown>) =>
      Array.from(items, (item) => this.encode(item))
        .sort()
        .join();
    if (prototype === Date.prototype) return `Date(${this.encode((value as Date).getTime())})`;
    if (prototype === RegExp.prototype) return `RegExp(${this.encode(`${value}`)})`;
    if (prototype === Set.prototype) return `Set(${unordered(value as Set<unknown>)})`;
    if (prototype === Map.prototype) return `Map(${unordered(value as Map<unknown, unknown>)})`;
    return undefined;
  }

  #record(value: object): string {
    const names = Object.keys(value).sort();
    if (Reflect.ownKeys(value).length !== names.length) {
      refuse('an object with symbol keys or hidden properties');
    }
    const fields = names.map(
      (name) => `${this.encode(name)}:${this.encode(Reflect.get(value, name))}`,
    );
    return `{${fields.join()}}`;
  }

  #list(value: unknown[]): string {
    const items = Array.from(value, (item) => this.encode(item));
    if (Reflect.ownKeys(value).length !== items.length + 1) {
      refuse('a list with holes or with properties added');
    }
    return `[${items.join()}]`;
  }

  #bytes(view: ArrayBufferView): string {
    if (view.byteLength > MAX_LENGTH) refuseLength();
    const bytes = Buffer.from(view.buffer, view.byteOffset, view.byteLength);
    const type = JSON.stringify(view.constructor.name);
    return this.#counted(`Bytes(${type},${bytes.toString('base64')})`);
  }
}
