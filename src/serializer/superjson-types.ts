import { BINARY_TYPES, fromBytes } from './binary.js';

export const FORMAT = 'superjson.1';

export type ErrorProperty = [key: string, value: unknown, enumerable: boolean];
type Entries = [string, unknown][];

export const ERROR_CLASSES = [
  Error,
  AggregateError,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
];

/** How to read what superjson has no faithful rule for, by the name in its `custom` annotation. */
export const CUSTOM_READERS: ReadonlyMap<string, (stored: never) => unknown> = new Map<
  string,
  (stored: never) => unknown
>([
  ['entries', (entries: Entries) => Object.fromEntries(entries)],
  [
    'null-prototype',
    (entries: Entries) => Object.setPrototypeOf(Object.fromEntries(entries), null),
  ],
  ...[...BINARY_TYPES.values()].map(
    (type) => [type.name, (text: string) => fromBytes(Buffer.from(text, 'base64'), type)] as const,
  ),
  ...ERROR_CLASSES.map(
    (Class) => [Class.name, (stored: ErrorProperty[]) => restoreError(Class, stored)] as const,
  ),
]);

function restoreError(Class: { prototype: object }, properties: ErrorProperty[]): Error {
  const error: Error = Object.setPrototypeOf(new Error(), Class.prototype);
  delete error.stack;
  for (const [key, value, enumerable] of properties) {
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  return error;
}
