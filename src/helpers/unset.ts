/** A class and not a symbol, whose type would widen to `symbol` in an object literal. */
class UnsetValue {
  readonly #label = 'Unset';

  /** `JSON.stringify` leaves an unset field out. */
  toJSON(): undefined {
    return undefined;
  }

  toString(): string {
    return this.#label;
  }
}

/** "Not given", where `null` and `undefined` are values of their own. It is truthy: use `isSet`. */
export const Unset = Object.freeze(new UnsetValue()) as Unset;
export type Unset = UnsetValue;

/** True for anything but `Unset`, including `null` and `undefined`. */
export function isSet<Value>(value: Value): value is Exclude<Value, Unset> {
  return value !== Unset;
}
