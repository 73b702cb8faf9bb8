import { perProcess } from '../core/copies.js';

// An object and not a symbol, whose type would widen to `symbol` in an object literal.
export interface Unset {
  readonly [Symbol.toStringTag]: 'Unset';
  /** `JSON.stringify` leaves an unset field out. */
  toJSON(): undefined;
}

/** "Not given", where `null` and `undefined` are values of their own. It is truthy: use `isSet`. */
export const Unset: Unset = perProcess('Unset', () =>
  Object.freeze(
    Object.create({
      [Symbol.toStringTag]: 'Unset',
      toJSON: () => undefined,
      toString: () => 'Unset',
    }),
  ),
);

/** True for anything but `Unset`, including `null` and `undefined`. */
export function isSet<Value>(value: Value): value is Exclude<Value, Unset> {
  return value !== Unset;
}
