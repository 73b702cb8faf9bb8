import { z } from 'zod';
import { rule } from '../../core/options.js';
import { type Column, createColumn, scalarSpec } from './column.js';

export const NOW = 'statement_timestamp()';

export type Timestamp<Value = Date> = Column<Value, undefined, 'timestamp'>;

/** A 32-bit primary key that the database counts up. */
export function intId(): Column<number, number | undefined, 'id'> {
  return createColumn({ ...scalarSpec('id', z.int32()), generated: 'identity' });
}

/** A random UUID as the primary key. */
export function uuidId(): Column<string, string | undefined, 'id'> {
  return createColumn({ ...scalarSpec('id', z.guid()), generated: 'gen_random_uuid()' });
}

/** `updatedAt` follows the writes of a repository, not those of `db.query`. */
export function timestamps(): { createdAt: Timestamp; updatedAt: Timestamp } {
  const spec = { ...scalarSpec('timestamp', z.date()), generated: NOW };
  return { createdAt: createColumn(spec), updatedAt: createColumn({ ...spec, role: 'updatedAt' }) };
}

/** Makes a repository mark rows as deleted, and hide them, in place of removing them. */
export function softDelete(): { deletedAt: Timestamp<Date | null> } {
  const spec = scalarSpec('timestamp', z.date().nullable());
  return { deletedAt: createColumn({ ...spec, role: 'deletedAt' }) };
}

/** Unique text for a URL. Unless it is given, it is made from the column `source` on creation. */
export function slug(source: string): Column<string, string | undefined, 'slug'> {
  const spec = scalarSpec('slug', z.string().min(1).max(200));
  return createColumn({ ...spec, unique: true, slugSource: rule.text(source, 'source') });
}
