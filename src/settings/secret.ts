import { brand } from '../core/copies.js';
import { REDACTED } from '../log/secrets.js';
import { frozenCopy } from './freeze.js';

/** A value that prints as `[redacted]` in text, JSON, `inspect` and logs. */
export class Secret<Value = string> {
  readonly #value: Value;

  constructor(value: Value) {
    this.#value = frozenCopy(value);
    Object.freeze(this);
  }

  reveal(): Value {
    return this.#value;
  }

  toString(): string {
    return REDACTED;
  }

  toJSON(): string {
    return REDACTED;
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return REDACTED;
  }
}
brand(Secret, 'Secret');
