import { SuperJSON, type SuperJSONResult } from 'superjson';
import { SerializationError, unreadable } from './errors.js';
import {
  type Class,
  type ClassOptions,
  type RegisteredClass,
  registerClass,
} from './registered-class.js';
import type { TextSerializer } from './serializer.js';
import { NOT_READ, readWithLeaves } from './superjson-leaves.js';
import { CUSTOM_READERS, FORMAT } from './superjson-types.js';
import { SuperjsonWriter } from './superjson-writer.js';
import { parseJson, toText } from './text.js';

export interface SuperjsonSerializer extends TextSerializer {
  /**
   * Returns a new serializer that also stores instances of this class, but not of its subclasses.
   * By default, own properties are stored, and restored without running the constructor. Give
   * `encode` and `decode` for a class with other state.
   *
   * @example
   * ```ts
   * import { superjsonSerializer } from 'plinthkit/serializer';
   *
   * const serializer = superjsonSerializer.register(Point, { name: 'point' });
   * ```
   * @throws `OptionError` when the class or the name is already registered, or when a class with
   * `#private` members or a built-in base class has no `encode` and `decode`.
   */
  register<Instance extends object, State>(
    Class: Class<Instance>,
    options: ClassOptions<Instance, State>,
  ): SuperjsonSerializer;
}

const IN_PLACE = { inPlace: true };

function createSerializer(classes: ReadonlyMap<unknown, RegisteredClass>): SuperjsonSerializer {
  const reader = createReader(classes.values());
  return Object.freeze({
    format: FORMAT,

    marshal: (value: unknown) => new SuperjsonWriter(classes).stringify(value),

    unmarshal(data: string | Uint8Array) {
      const text = toText(data, FORMAT);
      const value = readWithLeaves(text);
      if (value !== NOT_READ) return value;
      const document = parseJson(text, FORMAT) as SuperJSONResult | null;
      if (document?.json === undefined) throw unreadable(FORMAT);
      if (document.meta === undefined) return document.json;
      try {
        if (document.meta.v === 1) return reader.deserialize(document, IN_PLACE);
      } catch (error) {
        if (error instanceof SerializationError) throw error;
      }
      throw unreadable(FORMAT, 'it is damaged, or holds a class that is not registered');
    },

    register(Class: unknown, options: unknown) {
      const added = registerClass(Class, options, classes);
      return createSerializer(new Map(classes).set(added.prototype, added));
    },
  });
}

/** A private instance, so that what an application registers with superjson changes nothing here. */
function createReader(classes: Iterable<RegisteredClass>): SuperJSON {
  const reader = new SuperJSON();
  const add = (name: string, deserialize: (stored: never) => unknown) =>
    reader.registerCustom<unknown, never>(
      { isApplicable: (_): _ is unknown => false, serialize: (v) => v as never, deserialize },
      name,
    );
  for (const [name, read] of CUSTOM_READERS) add(name, read);
  for (const { tag, read } of classes) add(tag, read);
  return reader;
}

/**
 * Stores JSON values, and also Dates, bigints, Maps, Sets, bytes, errors and registered classes, as
 * text. It is the cache's default serializer.
 *
 * @example
 * ```ts
 * import { superjsonSerializer } from 'plinthkit/serializer';
 *
 * const text = superjsonSerializer.marshal({ id: 7n, seen: new Date() });
 * const value = superjsonSerializer.unmarshal(text);
 * ```
 * @throws `SerializationError` with `UNSERIALIZABLE_VALUE` from `marshal`, or with
 * `UNREADABLE_DATA` from `unmarshal`.
 */
export const superjsonSerializer: SuperjsonSerializer = createSerializer(new Map());
