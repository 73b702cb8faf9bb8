import { StoreError, showPath } from './errors.js';
import { copyIn, isObject, type JsonObject, type JsonValue } from './json.js';
import { childOf } from './paths.js';

const ISSUES_SHOWN = 5;

interface Issue {
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

/** Any zod schema. */
export interface Schema<Data> {
  safeParse(
    data: unknown,
  ): { success: true; data: Data } | { success: false; error: { issues: readonly Issue[] } };
}

/** Gives the data with the schema's defaults. A schema may add, but not drop or change. */
export function conform(
  data: JsonObject,
  schema: Schema<unknown> | undefined,
  subject: string,
): JsonObject {
  if (!schema) return data;
  const mismatch = (issues: readonly Issue[]) => {
    const shown = issues
      .slice(0, ISSUES_SHOWN)
      .map((one) => `${showPath(one.path)}: ${one.message}`);
    const message = `${subject} does not fit the schema. At ${shown.join('; at ')}.`;
    return new StoreError('STORE_SCHEMA_MISMATCH', message);
  };
  const result = schema.safeParse(data);
  if (!result.success) throw mismatch(result.error.issues);
  const change = firstChange(data, result.data, []);
  if (change) throw mismatch([change]);
  return copyIn(result.data) as JsonObject;
}

function firstChange(given: JsonValue, parsed: unknown, path: string[]): Issue | undefined {
  if (given === parsed) return undefined;
  if (parsed === undefined) return { path, message: 'the schema has no such key' };
  const sameKind = Array.isArray(given)
    ? Array.isArray(parsed) && parsed.length === given.length
    : isObject(given) && isObject(parsed);
  if (!sameKind) return { path, message: 'the schema would change the value' };
  for (const [key, value] of Object.entries(given as JsonObject)) {
    const change = firstChange(value, childOf(parsed as JsonValue, key), [...path, key]);
    if (change) return change;
  }
  return undefined;
}
