import { isDeepStrictEqual } from 'node:util';

export interface BinaryType {
  /** Part of the stored format. */
  readonly name: string;
  /** Wraps memory without copying it. */
  over(memory: ArrayBufferLike, byteOffset: number, byteLength: number): ArrayBufferView;
}

interface TypedArrayClass {
  new (memory: ArrayBufferLike, byteOffset: number, length: number): ArrayBufferView;
  readonly name: string;
  readonly prototype: object;
  readonly BYTES_PER_ELEMENT: number;
}

const TYPED_ARRAYS: TypedArrayClass[] = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];

/** Buffer and the typed arrays, by prototype. */
export const BINARY_TYPES: ReadonlyMap<unknown, BinaryType> = new Map([
  [Buffer.prototype, { name: 'Buffer', over: (...range) => Buffer.from(...range) }],
  ...TYPED_ARRAYS.map((Class): [object, BinaryType] => [
    Class.prototype,
    {
      name: Class.name,
      over: (memory, offset, bytes) => new Class(memory, offset, bytes / Class.BYTES_PER_ELEMENT),
    },
  ]),
]);

export function bytesOf(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** Compares with a bare view, since listing the keys would make a string of every index. */
export function hasExtraProperties(view: ArrayBufferView, type: BinaryType): boolean {
  const bare = type.over(view.buffer, view.byteOffset, view.byteLength);
  return !isDeepStrictEqual(view, Object.setPrototypeOf(bare, Object.getPrototypeOf(view)));
}

/** The result has memory of its own, outside Node's pool of small Buffers. */
export function fromBytes(bytes: Uint8Array, type: BinaryType): ArrayBufferView {
  const view = type.over(new Uint8Array(bytes).buffer, 0, bytes.length);
  if (view.byteLength !== bytes.length) throw new RangeError('The last element is cut short');
  return view;
}
