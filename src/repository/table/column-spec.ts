import type { Expression } from 'kysely';
import type { z } from 'zod';
import type { Family } from './families.js';

export type ColumnKind = 'value' | 'id' | 'timestamp' | 'json' | 'translatable' | 'slug';

export type OnDelete = 'no action' | 'restrict' | 'cascade' | 'set null';

/** What the SQL and the validation need to know about a column. `Column` builds it. */
export interface ColumnSpec {
  readonly kind: ColumnKind;
  readonly schema: z.ZodType;
  readonly type: string;
  /** Otherwise it follows from the schema, and stands for any type that is read in the same way. */
  readonly typeIsNamed?: boolean;
  /** JSON columns have none. An array has that of its elements. */
  readonly family?: Family;
  readonly isArray?: boolean;
  readonly hasNullItems?: boolean;
  /** The values of an enum. */
  readonly labels?: readonly string[] | undefined;
  readonly nullable: boolean;
  /** A JSON column stores `null` as SQL's. */
  readonly sqlNull?: boolean;
  /** How the database fills the column. Only `createTables` needs the SQL. */
  readonly filled?: {
    readonly by: 'identity' | 'default' | 'generation';
    readonly sql?: Expression<unknown> | undefined;
  };
  /** Its name in the database, where that does not follow from the field's. */
  readonly name?: string;
  readonly role?: 'updatedAt' | 'deletedAt';
  readonly unique?: boolean;
  readonly index?: boolean;
  /** Without a target, it refers to its own table. */
  readonly references?: { target?: { table: string; column: string }; onDelete: OnDelete };
  readonly slug?: { source: string; slugify(text: string): string; maxLength: number };
  readonly translations?: { locales: readonly string[]; fallback: string };
}

/** A column in its table. */
export interface Field extends ColumnSpec {
  /** Its name in a row. */
  readonly key: string;
  readonly name: string;
  /** Its SQL, with the table's name, so that it is never taken for a selected value of that name. */
  readonly ref: string;
}
