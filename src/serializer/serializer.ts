/** Turns a value into text or bytes and back. What comes back is deeply and strictly equal. */
export interface Serializer<Value = unknown> {
  /**
   * Names the encoding and its version, such as `superjson.1`. The cache keeps entries of
   * different formats apart by it.
   */
  readonly format: string;
  /** Throws a `SerializationError` when the value would not come back the same. */
  marshal(value: Value): string | Uint8Array;
  /**
   * Takes what `marshal` gave, or the UTF-8 bytes of a string that it gave. The result shares no
   * memory with `data`.
   */
  unmarshal(data: string | Uint8Array): Value;
}

/** A serializer that writes text, which is always safe to send as UTF-8. */
export interface TextSerializer<Value = unknown> extends Serializer<Value> {
  marshal(value: Value): string;
}
