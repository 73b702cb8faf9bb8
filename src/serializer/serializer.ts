/** Turns a value into text or bytes and back. What comes back is deeply and strictly equal. */
export interface Serializer<Value = unknown> {
  /**
   * Names the encoding and its version, such as `superjson.1`. The cache treats an entry in another
   * format as a miss.
   */
  readonly format: string;
  /**
   * Encodes a value.
   *
   * @throws `SerializationError` when the value would not come back the same.
   */
  marshal(value: Value): string | Uint8Array;
  /**
   * Decodes what `marshal` returned. Text may also be given as its UTF-8 bytes. The result shares
   * no memory with `data`.
   *
   * @throws `SerializationError` when the data is malformed. Damaged data, or data in another
   * format, is not detected if it is still well-formed.
   */
  unmarshal(data: string | Uint8Array): Value;
}

/** A serializer that writes text, which is always safe to send as UTF-8. */
export interface TextSerializer<Value = unknown> extends Serializer<Value> {
  /**
   * Encodes a value as text.
   *
   * @throws `SerializationError` when the value would not come back the same.
   */
  marshal(value: Value): string;
}
