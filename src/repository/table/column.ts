import { type Expression, isOperationNodeSource } from 'kysely';
import type { z } from 'zod';
import { perRelease } from '../../core/copies.js';
import { OptionError } from '../../core/errors.js';
import { mergeSettings, refuse, rule } from '../../core/options.js';
import type { ColumnKind, ColumnSpec, OnDelete } from './column-spec.js';
import { layoutOf } from './layout.js';
import { checkColumnName } from './names.js';
import { acceptsNull, resolveType, type SqlType } from './sql-types.js';
import type { AnyTable } from './types.js';

const specs = perRelease('repository.columns', () => new WeakMap<object, ColumnSpec>());

export function specOf(column: unknown, option = 'column'): ColumnSpec {
  return specs.get(column as object) ?? refuse(option, 'a column, such as column(schema)', column);
}

const expressionRule = rule.optional(
  rule.check<Expression<unknown>>("SQL from kysely's sql tag", isOperationNodeSource),
);

/** A column that is read as `Value` and written as `Input`. */
export class Column<
  Value = unknown,
  Input = Value,
  Kind extends ColumnKind = 'value',
  Marks = unknown,
> {
  /** Exists only for the compiler. */
  declare readonly $types: { value: Value; input: Input; kind: Kind };
  /** Exists only for the compiler. */
  declare readonly $marks: Marks;

  constructor(spec: never) {
    specs.set(this, spec);
    Object.freeze(this);
  }

  /**
   * Declares a unique constraint. Soft-deleted rows keep their values, so a new row cannot reuse
   * them. Default: off.
   */
  unique(): Column<Value, Input, Kind, Marks> {
    return createColumn({ ...specOf(this), unique: true });
  }

  /** Declares an index on this column. Default: off. */
  index(): Column<Value, Input, Kind, Marks> {
    return createColumn({ ...specOf(this), index: true });
  }

  /**
   * Declares a foreign key to the primary key of `table`. `createTables` also indexes the column.
   * `onDelete` is `'no action'` unless you set it. Default: none.
   */
  references(
    table: AnyTable | 'self',
    options?: { onDelete?: OnDelete },
  ): Column<Value, Input, Kind, Marks> {
    const { onDelete } = mergeSettings<{ onDelete: OnDelete }>(
      { onDelete: rule.oneOf('no action', 'restrict', 'cascade', 'set null') },
      { onDelete: 'no action' },
      options,
    );
    if (table === 'self') return createColumn({ ...specOf(this), references: { onDelete } });
    const { name, primaryKey } = layoutOf(table);
    if (primaryKey.length > 1) {
      throw new OptionError('table', `one column cannot refer to the composite key of "${name}"`);
    }
    const target = { table: name, column: primaryKey[0].name };
    return createColumn({ ...specOf(this), references: { target, onDelete } });
  }

  /**
   * Sets the column's name in the database. Default: the field's name, in the table's `casing`.
   *
   * @example
   * ```ts
   * import { column } from 'plinthkit/repository';
   * import * as z from 'zod';
   *
   * const addressLine1 = column(z.string()).named('address_line_1');
   * ```
   */
  named<const Name extends string>(name: Name): Column<Value, Input, Kind, Marks & { name: Name }> {
    return createColumn({ ...specOf(this), name: checkColumnName(name, 'name') });
  }

  /**
   * Declares that the database has a default for the column, so `create` may leave it out. Only
   * `createTables` needs `sql`. Default: off.
   *
   * @example
   * ```ts
   * import { sql } from 'kysely';
   * import { column } from 'plinthkit/repository';
   * import * as z from 'zod';
   *
   * const expiresAt = column(z.date()).hasDefault(sql`now() + interval '1 day'`);
   * ```
   */
  hasDefault(
    sql?: Expression<unknown>,
  ): Column<Value, Input | undefined, Kind, Marks & { filled: 'default' }> {
    const filled = { by: 'default', sql: expressionRule(sql, 'sql') } as const;
    return createColumn({ ...specOf(this), filled });
  }

  /**
   * Declares that only the database writes the column: it is a generated column, or an identity
   * that is `generated always`. Only `createTables` needs `sql`. Default: off.
   *
   * @example
   * ```ts
   * import { sql } from 'kysely';
   * import { column } from 'plinthkit/repository';
   * import * as z from 'zod';
   *
   * const total = column(z.int()).generated(sql`quantity * price`);
   * ```
   */
  generated(sql?: Expression<unknown>): Column<Value, Input, Kind, Marks & { filled: 'always' }> {
    const spec = specOf(this);
    if (spec.slug) throw new OptionError('generated', 'the repository writes a slug');
    return createColumn({ ...spec, filled: { by: 'generation', sql: expressionRule(sql, 'sql') } });
  }
}

export function createColumn<Value, Input, Kind extends ColumnKind, Marks>(
  spec: ColumnSpec,
): Column<Value, Input, Kind, Marks> {
  return new Column(spec as never);
}

export const schemaRule = rule.withMethods<z.ZodType>('a zod schema', 'safeParse');

const isNullable = (schema: z.ZodType) => schema._zod.optout === 'optional' || acceptsNull(schema);

export function scalarSpec(kind: ColumnKind, schema: z.ZodType, type?: unknown): ColumnSpec {
  schemaRule(schema, 'schema');
  return { kind, schema, nullable: isNullable(schema), ...resolveType(schema, type) };
}

type Stored<Output> = Exclude<Output, undefined> | (undefined extends Output ? null : never);
type Blank<Output> = null extends Stored<Output> ? null | undefined : never;
type Scalar = string | number | boolean | Date | Uint8Array | null;

/**
 * A column of text, a number, a boolean, a date, bytes, or an array of those. The SQL type follows
 * from `schema` unless you name it. A nullable or optional schema allows `NULL`.
 *
 * @example
 * ```ts
 * import { column } from 'plinthkit/repository';
 * import * as z from 'zod';
 *
 * const price = column(z.string(), 'numeric(12, 2)');
 * const state = column(z.enum(['open', 'paid']), 'order_state');
 * const tags = column(z.array(z.string()));
 * ```
 */
export function column<Schema extends z.ZodType<Scalar | readonly Scalar[] | undefined>>(
  schema: Schema,
  type?: SqlType<z.output<Schema>>,
): Column<Stored<z.output<Schema>>, z.input<Schema> | Blank<z.output<Schema>>> {
  return createColumn(scalarSpec('value', schema, type));
}

export interface JsonOptions {
  /** Default: `'jsonb'`. */
  type?: 'json' | 'jsonb' | undefined;
  /** Stores `null` as SQL's NULL, as most other programs do. Default: false, as JSON's null. */
  sqlNull?: boolean | undefined;
}

/** JSON, validated on write and on read. */
export function json<Schema extends z.ZodType, const Options extends JsonOptions = JsonOptions>(
  schema: Schema,
  options?: Options,
): Column<
  Stored<z.output<Schema>>,
  z.input<Schema> | Blank<z.output<Schema>>,
  'json',
  Options extends { sqlNull: true } ? { sqlNull: true } : unknown
> {
  schemaRule(schema, 'schema');
  const rules = {
    type: rule.optional(rule.oneOf('json', 'jsonb')),
    sqlNull: rule.optional(rule.boolean),
  };
  const { type, sqlNull } = mergeSettings<{ type?: 'json' | 'jsonb'; sqlNull?: boolean }>(
    rules,
    {},
    options,
  );
  const named = { type: type ?? 'jsonb', typeIsNamed: type !== undefined };
  return createColumn({ kind: 'json', schema, ...named, nullable: isNullable(schema), sqlNull });
}
