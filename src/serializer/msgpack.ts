import { types } from 'node:util';
import type * as MessagePack from '@msgpack/msgpack';
import { requirePeer } from '../core/optional-peer.js';
import { prototypeOf } from '../core/prototype.js';
import { BINARY_TYPES, type BinaryType, fromBytes, hasExtraProperties } from './binary.js';
import { unreadable } from './errors.js';
import type { Serializer } from './serializer.js';
import { type Fields, kindOf, MAX_DEPTH, Walk } from './walk.js';

const FORMAT = 'msgpack.1';

/** Extension types. These numbers are part of the stored format. */
const TYPE = {
  timestamp: -1,
  undefined: 0,
  negativeZero: 1,
  bigint: 2,
  utf16: 3,
  buffer: 4,
  map: 5,
  set: 6,
  entries: 7,
  nullPrototype: 8,
} as const;

const BUFFER = BINARY_TYPES.get(Buffer.prototype) as BinaryType;
const NO_BYTES = new Uint8Array();
/** UTF-8 has no lone surrogates, and the library's decoder drops a long string's leading BOM. */
const CHANGED_BY_UTF8 = /^\uFEFF|\p{Surrogate}/u;

let loaded: typeof MessagePack | undefined;

function library(): typeof MessagePack {
  loaded ??= requirePeer<typeof MessagePack>('@msgpack/msgpack', 'msgpackSerializer', () => {
    try {
      return require('@msgpack/msgpack');
    } catch {}
  });
  return loaded;
}

class MsgpackWalk extends Walk {
  protected convert(value: unknown): unknown {
    switch (typeof value) {
      case 'string':
        if (!CHANGED_BY_UTF8.test(value)) return value;
        return extension(TYPE.utf16, Buffer.from(value, 'utf16le'));
      case 'boolean':
        return value;
      case 'number':
        return Object.is(value, -0) ? extension(TYPE.negativeZero, NO_BYTES) : value;
      case 'object': {
        if (value === null) return null;
        this.enter(value);
        const converted = this.#object(value);
        this.leave();
        return converted;
      }
      case 'undefined':
        return extension(TYPE.undefined, NO_BYTES);
      case 'bigint':
        return extension(TYPE.bigint, Buffer.from(String(value)));
      default:
        return this.refuse(kindOf(value));
    }
  }

  #object(object: object): unknown {
    const prototype = prototypeOf(object);
    switch (prototype) {
      case Object.prototype:
        return this.#plain(this.fieldsOf(object));
      case Array.prototype:
        return this.convertItems(object as unknown[]);
      case Date.prototype:
        return this.checkDate(object as Date);
      case Map.prototype:
        return this.#container(TYPE.map, this.membersOf(object as Map<unknown, unknown>));
      case Set.prototype:
        return this.#container(TYPE.set, this.membersOf(object as Set<unknown>));
      case null:
        return this.#container(TYPE.nullPrototype, Object.entries(this.fieldsOf(object)));
      case Buffer.prototype:
      case Uint8Array.prototype: {
        const bytes = object as Uint8Array;
        const type = BINARY_TYPES.get(prototype) as BinaryType;
        if (hasExtraProperties(bytes, type)) this.refuse(`a ${type.name} with extra properties`);
        return type === BUFFER ? extension(TYPE.buffer, bytes) : bytes;
      }
      default:
        return this.refuse(kindOf(object), 'superjsonSerializer holds more types.');
    }
  }

  #plain(fields: Fields): unknown {
    return Object.keys(fields).some((key) => key === '__proto__' || CHANGED_BY_UTF8.test(key))
      ? this.#container(TYPE.entries, Object.entries(fields))
      : this.convertFields(fields);
  }

  #container(type: number, members: unknown[]): unknown {
    return extension(type, encode(this.convertItems(members)));
  }
}

// A codec of our own: the default one is shared with the application, which may add types to it.
const extensionCodec: MessagePack.ExtensionCodecType<undefined> = {
  tryToEncode(value) {
    const { ExtData, encodeTimestampExtension } = library();
    if (value instanceof ExtData) return value;
    const timestamp = encodeTimestampExtension(value);
    return timestamp && extension(TYPE.timestamp, timestamp);
  },

  decode(bytes, type) {
    switch (type) {
      case TYPE.timestamp:
        return library().decodeTimestampExtension(bytes);
      case TYPE.undefined:
        return undefined;
      case TYPE.negativeZero:
        return -0;
      case TYPE.bigint:
        return BigInt(Buffer.from(bytes).toString());
      case TYPE.utf16:
        return Buffer.from(bytes).toString('utf16le');
      case TYPE.buffer:
        return fromBytes(bytes, BUFFER);
      case TYPE.map:
        return new Map(decode(bytes));
      case TYPE.set:
        return new Set(decode(bytes));
      case TYPE.entries:
        return Object.fromEntries(decode(bytes));
      case TYPE.nullPrototype:
        return Object.setPrototypeOf(Object.fromEntries(decode(bytes)), null);
      default:
        throw unreadable(FORMAT);
    }
  },
};

function extension(type: number, bytes: Uint8Array): MessagePack.ExtData {
  return new (library().ExtData)(type, bytes);
}

function encode(value: unknown): Uint8Array {
  // The library counts the innermost value as a level too.
  const options = { extensionCodec, maxDepth: MAX_DEPTH + 1, initialBufferSize: 64 };
  return library().encode(value, options);
}

function decode<Value = [string, unknown][]>(bytes: Uint8Array): NoInfer<Value> {
  // No array has more items than the data has bytes, so a damaged length allocates nothing.
  return library().decode(bytes, { extensionCodec, maxArrayLength: bytes.length }) as Value;
}

/**
 * Stores MessagePack, which is compact for numbers and bytes. It needs the package
 * `@msgpack/msgpack`.
 *
 * @example
 * ```ts
 * import { msgpackSerializer } from 'plinthkit/serializer';
 *
 * const getUser = cache.serializer(msgpackSerializer).wrap('user', loadUser);
 * ```
 * @throws `SerializationError` with `UNSERIALIZABLE_VALUE` from `marshal`, or with
 * `UNREADABLE_DATA` from `unmarshal`.
 * @throws `KitError` with `MISSING_DEPENDENCY` on first use, when the package is not installed.
 */
export const msgpackSerializer: Serializer = Object.freeze({
  format: FORMAT,

  marshal(value: unknown) {
    library();
    return new MsgpackWalk(FORMAT).write(value, encode);
  },

  unmarshal(data: string | Uint8Array) {
    library();
    if (!types.isUint8Array(data)) throw unreadable(FORMAT, 'it is not bytes');
    try {
      // The library gives views of its input, and of the input's class, so it gets a plain copy.
      return decode<unknown>(new Uint8Array(data));
    } catch {
      throw unreadable(FORMAT);
    }
  },
});
