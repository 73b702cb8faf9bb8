import { prototypeOf } from '../core/prototype.js';
import type { TextSerializer } from './serializer.js';
import { parseJson, toText } from './text.js';
import { kindOf, Walk } from './walk.js';

const FORMAT = 'json.1';
/** Not JSON, so no other value is written like this, and no truncated one reads as it. */
const UNDEFINED = 'undefined';

class JsonWalk extends Walk {
  protected convert(value: unknown): unknown {
    if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
    if (Number.isFinite(value) && !Object.is(value, -0)) return value;
    if (typeof value !== 'object') return this.#refuseKind(value);
    const prototype = prototypeOf(value);
    if (prototype !== Object.prototype && prototype !== Array.prototype) this.#refuseKind(value);
    this.enter(value);
    const copy = Array.isArray(value)
      ? this.convertItems(value)
      : this.convertFields(this.fieldsOf(value));
    this.leave();
    return copy;
  }

  #refuseKind(value: unknown): never {
    const hopeless = typeof value === 'function' || typeof value === 'symbol';
    return this.refuse(
      kindOf(value),
      hopeless ? undefined : 'superjsonSerializer holds more types.',
    );
  }
}

/**
 * Stores plain JSON. It refuses whatever `JSON.stringify` would drop or change, such as a Date.
 *
 * @example
 * ```ts
 * import { jsonSerializer } from 'plinthkit/serializer';
 *
 * jsonSerializer.marshal({ id: 7 }); // '{"id":7}'
 * ```
 * @throws `SerializationError` with `UNSERIALIZABLE_VALUE` from `marshal`, or with
 * `UNREADABLE_DATA` from `unmarshal`.
 */
export const jsonSerializer: TextSerializer = Object.freeze({
  format: FORMAT,
  marshal: (value: unknown) =>
    value === undefined ? UNDEFINED : new JsonWalk(FORMAT).write(value, JSON.stringify),
  unmarshal(data: string | Uint8Array) {
    const text = toText(data, FORMAT);
    return text === UNDEFINED ? undefined : parseJson(text, FORMAT);
  },
});
