import { sql } from 'kysely';
import { z } from 'zod';
import { mergeSettings, rule } from '../../core/options.js';
import { type Column, createColumn, scalarSpec } from './column.js';
import { UTC_CLOCK } from './families.js';
import type { DateType } from './sql-types.js';

export const NOW = 'statement_timestamp()';

export type Timestamp<Value = Date> = Column<Value, undefined, 'timestamp'>;

/** A 32-bit primary key that the database counts up. */
export function intId(): Column<number, number | undefined, 'id'> {
  return createColumn({ ...scalarSpec('id', z.int32()), filled: { by: 'identity' } });
}

/** A 64-bit primary key that the database counts up. It is text, so that no digit is lost. */
export function bigintId(): Column<string, string | undefined, 'id'> {
  return createColumn({ ...scalarSpec('id', z.string(), 'bigint'), filled: { by: 'identity' } });
}

/** A random UUID as the primary key. */
export function uuidId(): Column<string, string | undefined, 'id'> {
  const filled = { by: 'default', sql: sql`gen_random_uuid()` } as const;
  return createColumn({ ...scalarSpec('id', z.guid(), 'uuid'), filled });
}

export interface TimestampOptions {
  /** `'timestamp'` holds UTC without a zone, as in Rails. Default: `'timestamptz(3)'`. */
  type?: DateType | undefined;
}

function timestampSpec(schema: z.ZodType, options: unknown) {
  const { type } = mergeSettings<{ type?: string }>(
    { type: rule.optional(rule.text) },
    {},
    options,
  );
  return scalarSpec('timestamp', schema, type);
}

/**
 * Adds `createdAt` and `updatedAt`, which need no default in the database. A repository's writes
 * set `updatedAt`, and those of `db.query` do not.
 */
export function timestamps(options?: TimestampOptions): {
  createdAt: Timestamp;
  updatedAt: Timestamp;
} {
  const unfilled = timestampSpec(z.date(), options);
  const now = unfilled.family === UTC_CLOCK ? `(${NOW} at time zone 'UTC')` : NOW;
  const spec = { ...unfilled, filled: { by: 'default', sql: sql.raw(now) } } as const;
  return { createdAt: createColumn(spec), updatedAt: createColumn({ ...spec, role: 'updatedAt' }) };
}

/** Makes a repository mark rows as deleted, and hide them, in place of removing them. */
export function softDelete(options?: TimestampOptions): { deletedAt: Timestamp<Date | null> } {
  const spec = timestampSpec(z.date().nullable(), options);
  return { deletedAt: createColumn({ ...spec, role: 'deletedAt' }) };
}

export interface SlugColumnOptions {
  /**
   * Makes the slug. `slugify` from `plinthkit/text` gives slugs that `slugSchema()` accepts.
   * Default: a function that keeps every script, whose slugs need `slugSchema({ unicode: true })`.
   */
  slugify?: ((text: string) => string) | undefined;
  /** The most characters that the column holds, at least 20. Default: 200. */
  maxLength?: number | undefined;
}

/** Latin letters lose their accents. Other scripts stay as they are, since URLs can carry them. */
function keepScripts(text: string): string {
  const words = text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/(?<=\p{Script=Latin})\p{M}+|['’]/gu, '')
    .normalize('NFC')
    .match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu);
  return (words ?? []).join('-');
}

/** Unique text for a URL. Unless it is given, it is made from the column `source` on creation. */
export function slug(
  source: string,
  options?: SlugColumnOptions,
): Column<string, string | undefined, 'slug'> {
  const settings = mergeSettings(
    { slugify: rule.function<(text: string) => string>(), maxLength: rule.integer({ min: 20 }) },
    { slugify: keepScripts, maxLength: 200 },
    options,
  );
  const spec = scalarSpec('slug', z.string().min(1).max(settings.maxLength));
  const slug = { ...settings, source: rule.text(source, 'source') };
  return createColumn({ ...spec, unique: true, slug });
}
