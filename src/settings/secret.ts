import { brand } from '../core/copies.js';
import { REDACTED } from '../log/secrets.js';
import { frozenCopy } from './freeze.js';

/**
 * A value that prints as `[redacted]` in text, JSON, `inspect` and logs. Call `reveal()` where you
 * need the value, even in a template string.
 *
 * @example
 * ```ts
 * import { Secret } from 'plinthkit/settings';
 *
 * const key = new Secret('example-key');
 * console.log(`${key}`); // [redacted]
 * const authorized = api.headers({ authorization: `Bearer ${key.reveal()}` });
 * ```
 */
export class Secret<Value = string> {
  readonly #value: Value;

  constructor(value: Value) {
    this.#value = frozenCopy(value);
    Object.freeze(this);
  }

  /** Returns the real value, which `Secret` no longer hides. Do not log it. */
  reveal(): Value {
    return this.#value;
  }

  /** Returns `[redacted]`. */
  toString(): string {
    return REDACTED;
  }

  /** Returns `[redacted]`, so that `JSON.stringify` hides the value. */
  toJSON(): string {
    return REDACTED;
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return REDACTED;
  }
}
brand(Secret, 'Secret');
