import { OptionError } from '../core/errors.js';
import { mergeSettings, refuse, rule } from '../core/options.js';
import { BINARY_TYPES } from './binary.js';
import { unreadable } from './errors.js';
import { ERROR_CLASSES, FORMAT } from './superjson-types.js';

/** Any class, even one with a private constructor. */
export interface Class<Instance> {
  readonly prototype: Instance;
  readonly name: string;
}

export type ClassOptions<Instance, State> = {
  /** Stored with each instance, so keep it stable, and change it when the stored state changes. */
  name: string;
} & (
  | {
      /** Gives all that `decode` needs. Default: the instance's own properties. */
      encode(instance: Instance): State;
      /** Makes the instance again. Default: set its properties, without running the constructor. */
      decode(state: State): Instance;
    }
  | { encode?: undefined; decode?: undefined }
);

export interface RegisteredClass {
  readonly prototype: object;
  /** The name in the stored data, which cannot clash with a built-in type's. */
  readonly tag: string;
  readonly encode: ((instance: object) => unknown) | undefined;
  read(stored: [unknown]): unknown;
}

interface Settings {
  name?: string;
  encode?: (instance: object) => unknown;
  decode?: (state: unknown) => unknown;
}

const RULES = {
  name: rule.optional(rule.text),
  encode: rule.function<Settings['encode']>(),
  decode: rule.function<Settings['decode']>(),
};

const BUILT_IN = new Set<unknown>([
  ...[Object, Array, Date, Map, Set, RegExp, URL, ...ERROR_CLASSES].map((c) => c.prototype),
  ...BINARY_TYPES.keys(),
]);

/** `#private` members, as written or as compilers rewrite them, and the engine's own classes. */
const HIDDEN_STATE =
  /\.#[\p{ID_Start}$_]|_classPrivateField|_class_private_|__private[GSA]|\[native code\]/u;

export function registerClass(
  Class: unknown,
  options: unknown,
  others: ReadonlyMap<unknown, RegisteredClass>,
): RegisteredClass {
  if (typeof Class !== 'function' || !Class.prototype) refuse('Class', 'a class', Class);
  const { prototype } = Class;
  const { name, encode, decode } = mergeSettings<Settings>(RULES, {}, options);
  const tag = `class:${rule.text(name, 'name')}`;
  if (BUILT_IN.has(prototype) || others.has(prototype)) {
    throw new OptionError('Class', `this serializer already stores ${Class.name}`);
  }
  if ([...others.values()].some((other) => other.tag === tag)) {
    throw new OptionError('name', 'another class is registered under it');
  }
  if (!encode !== !decode) {
    throw new OptionError(encode ? 'decode' : 'encode', 'give encode and decode together');
  }
  if (!encode && hasHiddenState(prototype)) {
    throw new OptionError(
      'encode',
      `${Class.name} has private members or built-in state, so give encode and decode`,
    );
  }
  const restore = decode ?? ((fields) => Object.setPrototypeOf(fields, prototype));
  const read = ([state]: [unknown]) => {
    let instance: unknown;
    try {
      instance = restore(state);
    } catch (cause) {
      throw unreadable(FORMAT, `decoding an instance of ${Class.name} failed`, cause);
    }
    if (Object.getPrototypeOf(Object(instance)) === prototype) return instance;
    throw unreadable(FORMAT, `decode did not give an instance of ${Class.name}`);
  };
  return { prototype, tag, encode, read };
}

function hasHiddenState(prototype: object | null): boolean {
  if (prototype === null || prototype === Object.prototype) return false;
  const own = Object.hasOwn(prototype, 'constructor') ? prototype.constructor : undefined;
  const source = own && own !== Object ? Function.prototype.toString.call(own) : '';
  return HIDDEN_STATE.test(source) || hasHiddenState(Object.getPrototypeOf(prototype));
}
