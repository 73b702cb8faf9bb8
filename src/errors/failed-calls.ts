import { perRelease } from '../core/copies.js';
import { attempt, isObject } from './guarded.js';
import type { JSONValue } from './safe-serialize.js';

const MAX_PRIMITIVES = 100;

export interface FailedCall {
  readonly name: string;
  /** Redacted and shortened. Absent under `args: false`. */
  readonly args?: JSONValue;
}

type Calls = readonly FailedCall[];

const attached = perRelease('errors.failedCalls', () => new WeakMap<object, Calls>());

/** The logged calls that an error last passed through, innermost first. */
export function failedCalls(error: unknown): readonly FailedCall[] {
  return (isObject(error) && attached.get(error)) || [];
}

/** Not enumerable, so that code which sends an error's fields does not send the arguments. */
export function attachCalls(error: unknown, calls: Calls): void {
  if (!isObject(error)) return;
  attempt(() => {
    if (!attached.has(error) && 'failedCalls' in error) return;
    Reflect.defineProperty(error, 'failedCalls', { value: calls, configurable: true });
  });
  attached.set(error, calls);
}

/**
 * What has failed inside one logged call. A mark on the error itself would silence a shared error
 * object for ever, and a thrown string could not carry one.
 */
export class InnerFailures {
  #objects: WeakMap<object, Calls> | undefined;
  #primitives: Map<unknown, Calls> | undefined;

  get(error: unknown): Calls | undefined {
    return isObject(error) ? this.#objects?.get(error) : this.#primitives?.get(error);
  }

  set(error: unknown, calls: Calls): void {
    if (isObject(error)) {
      this.#objects ??= new WeakMap();
      this.#objects.set(error, calls);
      return;
    }
    this.#primitives ??= new Map();
    if (this.#primitives.size >= MAX_PRIMITIVES) this.#primitives.clear();
    this.#primitives.set(error, calls);
  }
}
