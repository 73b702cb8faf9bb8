import {
  jsonSerializer,
  msgpackSerializer,
  SerializationError,
  superjsonSerializer,
} from 'plinthkit/serializer';
import { expect } from 'vitest';

export const serializers = [
  ['superjson', superjsonSerializer],
  ['json', jsonSerializer],
  ['msgpack', msgpackSerializer],
] as const;

/** Sends the data through bytes, as Redis does. */
export function roundTrip(serializer, value) {
  return serializer.unmarshal(Buffer.from(serializer.marshal(value)));
}

export function failure(work: () => unknown): SerializationError {
  try {
    work();
  } catch (error) {
    expect(error).toBeInstanceOf(SerializationError);
    return error as SerializationError;
  }
  return expect.unreachable('nothing was thrown');
}

export function nested(depth: number, wrap: (inner: unknown) => unknown = (inner) => [inner]) {
  let value: unknown = 1;
  for (let level = 0; level < depth; level++) value = wrap(value);
  return value;
}
