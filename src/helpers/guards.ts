import { describeValue } from '../core/errors.js';
import { rule } from '../core/options.js';
import { CheckError, type CheckErrorCode } from './errors.js';
import { isSet, type Unset } from './unset.js';

/** The message of a `CheckError`, your own error, or a function that makes one only on failure. */
export type Failure = string | Error | (() => Error);

interface TypesByName {
  string: string;
  number: number;
  bigint: bigint;
  boolean: boolean;
  symbol: symbol;
  object: object;
  function: (...args: never[]) => unknown;
}

type AsyncFunction = (...args: never[]) => Promise<unknown>;
type AsAsync<Value> = Value extends AsyncFunction ? Value : Value & AsyncFunction;

const typeName = rule.oneOf(
  'string',
  'number',
  'bigint',
  'boolean',
  'symbol',
  'object',
  'function',
);

/**
 * Returns the value, unless it is `null`, `undefined` or `Unset`. `0`, `''` and `false` pass.
 *
 * @example
 * ```ts
 * import { orRaise } from 'plinthkit/helpers';
 *
 * const home = orRaise(process.env.HOME, 'HOME is not set');
 * ```
 * @throws `CheckError` with `VALUE_MISSING`, or the error that you give as `failure`.
 */
export function orRaise<Value>(
  value: Value,
  failure?: Failure,
): NonNullable<Exclude<Value, Unset>> {
  if (value === null || value === undefined || !isSet(value)) {
    raise('VALUE_MISSING', failure ?? `Expected a value, got ${value}.`);
  }
  return value as NonNullable<Exclude<Value, Unset>>;
}

/**
 * Returns the value if it has that `typeof` name, or is an instance of that class. `null` does not
 * pass as an `'object'`.
 *
 * @throws `CheckError` with `WRONG_TYPE`, or the error that you give as `failure`.
 */
export function typeOrRaise<Name extends keyof TypesByName>(
  value: unknown,
  type: Name,
  failure?: Failure,
): TypesByName[Name];
export function typeOrRaise<Instance>(
  value: unknown,
  type: abstract new (...args: never[]) => Instance,
  failure?: Failure,
): Instance;
export function typeOrRaise(value: unknown, type: unknown, failure?: Failure): unknown {
  const isClass = typeof type === 'function';
  const fits = isClass ? value instanceof type : typeof value === typeName(type, 'type');
  if (fits && value !== null) return value;
  const expected = isClass ? `an instance of ${type.name}` : `the type ${type}`;
  return raise('WRONG_TYPE', failure ?? `Expected ${expected}, got ${describeValue(value)}.`);
}

/** True for a function that is declared `async`, bound or not. Returning a promise is not enough. */
export function isAsyncFunction(
  value: unknown,
): value is AsyncFunction & { [Symbol.toStringTag]: 'AsyncFunction' } {
  return typeof value === 'function' && Reflect.get(value, Symbol.toStringTag) === 'AsyncFunction';
}

/**
 * Returns the value if it is a function that is declared `async`.
 *
 * @throws `CheckError` with `WRONG_TYPE`, or the error that you give as `failure`.
 */
export function asyncFunctionOrRaise<Value>(value: Value, failure?: Failure): AsAsync<Value> {
  if (isAsyncFunction(value)) return value as AsAsync<Value>;
  const found = typeof value === 'function' ? 'one that is not async' : describeValue(value);
  return raise('WRONG_TYPE', failure ?? `Expected an async function, got ${found}.`);
}

function raise(code: CheckErrorCode, failure: Failure): never {
  if (typeof failure === 'string') throw new CheckError(code, failure);
  throw typeof failure === 'function' ? failure() : failure;
}
