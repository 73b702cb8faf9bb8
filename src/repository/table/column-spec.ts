import type { z } from 'zod';
import type { Family } from './sql-types.js';

export type ColumnKind = 'value' | 'id' | 'timestamp' | 'json' | 'translatable' | 'slug';

export type OnDelete = 'no action' | 'restrict' | 'cascade' | 'set null';

/** What the SQL and the validation need to know about a column. `Column` builds it. */
export interface ColumnSpec {
  readonly kind: ColumnKind;
  readonly schema: z.ZodType;
  readonly type: string;
  /** JSON columns have none. */
  readonly family?: Family;
  readonly nullable: boolean;
  /** The SQL that fills the column when an insert leaves it out. */
  readonly generated?: string;
  readonly role?: 'updatedAt' | 'deletedAt';
  readonly unique?: boolean;
  readonly index?: boolean;
  readonly references?: { table: string; column: string; onDelete: OnDelete };
  readonly slugSource?: string;
  readonly translations?: { locales: readonly string[]; fallback: string };
}
