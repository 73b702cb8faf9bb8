import { isDeepStrictEqual } from 'node:util';
import type { ZodError, ZodType } from 'zod';
import { rule } from '../core/options.js';
import { prototypeOf } from '../core/prototype.js';
import { formatPath, type Path, SerializationError, unserializable } from './errors.js';
import type { Serializer } from './serializer.js';
import { superjsonSerializer } from './superjson.js';
import { MAX_DEPTH } from './walk.js';

const schemaRule = rule.withMethods('a zod schema', 'safeParse');
const serializerRule = rule.withMethods('a serializer', 'marshal', 'unmarshal');

/**
 * Returns a serializer that checks values against a synchronous zod schema when it writes and when
 * it reads. For a codec, it stores the input side. `serializer` does the encoding.
 * Default: `superjsonSerializer`.
 *
 * @example
 * ```ts
 * import { typed } from 'plinthkit/serializer';
 * import * as z from 'zod';
 *
 * const events = typed(z.object({ name: z.string(), at: z.date() }));
 * const { at } = events.unmarshal(events.marshal({ name: 'launch', at: new Date() }));
 * ```
 * @throws `SerializationError` from `marshal` and `unmarshal`: `SCHEMA_MISMATCH` when a value does
 * not fit the schema, or `UNSERIALIZABLE_VALUE` when the schema would strip or transform it.
 * @throws `OptionError` when `schema` or `serializer` is invalid.
 */
export function typed<Value>(
  schema: ZodType<Value>,
  serializer: Serializer = superjsonSerializer,
): Serializer<Value> {
  schemaRule(schema, 'schema');
  serializerRule(serializer, 'serializer');
  // Not the inner format: the same data means another value once a codec has read it.
  const format = `typed.1.${rule.text(serializer.format, 'serializer.format')}`;

  const unmarshal = (data: string | Uint8Array) => parse(schema, serializer.unmarshal(data));

  const marshal = (value: Value) => {
    const data = serializer.marshal(encode(schema, value));
    const path = firstDifference(value, unmarshal(data));
    if (!path) return data;
    throw unserializable(format, path, 'a value that the schema changes', {
      advice: 'Declare every field, and use z.codec() in place of a one-way transform.',
    });
  };

  return Object.freeze({ format, marshal, unmarshal });
}

function encode<Value>(schema: ZodType<Value>, value: Value): unknown {
  let result: ReturnType<typeof schema.safeEncode>;
  try {
    result = schema.safeEncode(value);
  } catch {
    // A one-way transform cannot run backwards, and zod 4.0 has no encoding. The value is stored
    // as it is, provided that it reads back the same.
    return value;
  }
  if (result.success) return result.data;
  throw mismatch(result.error);
}

function parse<Value>(schema: ZodType<Value>, stored: unknown): Value {
  let result: ReturnType<typeof schema.safeParse>;
  try {
    result = schema.safeParse(stored);
  } catch (cause) {
    const message =
      'The schema threw an error. It must be synchronous and report faults as issues.';
    throw new SerializationError('SCHEMA_MISMATCH', message, { cause });
  }
  if (result.success) return result.data;
  throw mismatch(result.error);
}

// An issue's message is left to the cause, since a custom one may quote the value.
function mismatch(cause: ZodError): SerializationError {
  const [issue] = cause.issues;
  const path = formatPath(issue?.path ?? []);
  const problem = issue?.code === 'invalid_type' ? `expected ${issue.expected}` : issue?.code;
  const message = `The value at ${path} does not fit the schema: ${problem}.`;
  return new SerializationError('SCHEMA_MISMATCH', message, { path, cause });
}

/** Like `isDeepStrictEqual`, but blind to realms, and to zod giving a bare object a prototype. */
function firstDifference(given: unknown, back: unknown, path: Path = []): Path | undefined {
  if (isDeepStrictEqual(given, back)) return undefined;
  if (!isObject(given) || !isObject(back) || path.length >= MAX_DEPTH) return path;
  const prototype = prototypeOf(given) ?? Object.prototype;
  if (prototype !== (prototypeOf(back) ?? Object.prototype)) return path;
  for (const key of new Set([...Object.keys(given), ...Object.keys(back)])) {
    const inner = [...path, Array.isArray(given) ? Number(key) : key];
    if (Object.hasOwn(given, key) !== Object.hasOwn(back, key)) return inner;
    const found = firstDifference(given[key], back[key], inner);
    if (found) return found;
  }
  if (prototype === Object.prototype || prototype === Array.prototype) {
    return Reflect.ownKeys(given).length === Reflect.ownKeys(back).length ? undefined : path;
  }
  const foreign = [given, back].some((one) => Object.getPrototypeOf(one) !== prototype);
  return foreign && isDeepStrictEqual(structuredClone(given), structuredClone(back))
    ? undefined
    : path;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
