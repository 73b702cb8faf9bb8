import type { z } from 'zod';
import { perRelease } from '../../core/copies.js';
import { mergeSettings, refuse, rule } from '../../core/options.js';
import type { ColumnKind, ColumnSpec, OnDelete } from './column-spec.js';
import { layoutOf } from './layout.js';
import { resolveType, type SqlType } from './sql-types.js';
import type { AnyTable } from './types.js';

const specs = perRelease('repository.columns', () => new WeakMap<object, ColumnSpec>());

export function specOf(column: unknown, option = 'column'): ColumnSpec {
  return specs.get(column as object) ?? refuse(option, 'a column, such as column(schema)', column);
}

/** A column that is read as `Value` and written as `Input`. */
export class Column<Value = unknown, Input = Value, Kind extends ColumnKind = 'value'> {
  /** Exists only for the compiler. */
  declare readonly $types: { value: Value; input: Input; kind: Kind };

  constructor(spec: never) {
    specs.set(this, spec);
    Object.freeze(this);
  }

  /** Soft-deleted rows keep their values, so restoring one never collides. */
  unique(): Column<Value, Input, Kind> {
    return createColumn({ ...specOf(this), unique: true });
  }

  index(): Column<Value, Input, Kind> {
    return createColumn({ ...specOf(this), index: true });
  }

  /** An indexed foreign key to the id of `table`. `onDelete` is `'no action'` by default. */
  references(table: AnyTable, options?: { onDelete?: OnDelete }): Column<Value, Input, Kind> {
    const { name, id } = layoutOf(table);
    const { onDelete } = mergeSettings<{ onDelete: OnDelete }>(
      { onDelete: rule.oneOf('no action', 'restrict', 'cascade', 'set null') },
      { onDelete: 'no action' },
      options,
    );
    const references = { table: name, column: id, onDelete };
    return createColumn({ ...specOf(this), index: true, references });
  }
}

export function createColumn<Value, Input, Kind extends ColumnKind>(
  spec: ColumnSpec,
): Column<Value, Input, Kind> {
  return new Column(spec as never);
}

export const schemaRule = rule.withMethods<z.ZodType>('a zod schema', 'safeParse');

function isNullable(schema: z.ZodType): boolean {
  if (schema._zod.optout === 'optional') return true;
  try {
    return schema.safeParse(null).data === null;
  } catch {
    // A preprocessor that was not written for null.
    return false;
  }
}

export function scalarSpec(kind: ColumnKind, schema: z.ZodType, type?: string): ColumnSpec {
  schemaRule(schema, 'schema');
  return { kind, schema, nullable: isNullable(schema), ...resolveType(schema, type) };
}

type Stored<Output> = Exclude<Output, undefined> | (undefined extends Output ? null : never);
type Blank<Output> = null extends Stored<Output> ? null | undefined : never;

/** Text, a number, a boolean or a date. The SQL type follows from `schema` unless it is named. */
export function column<
  Schema extends z.ZodType<string | number | boolean | Date | null | undefined>,
>(
  schema: Schema,
  type?: SqlType<z.output<Schema>>,
): Column<Stored<z.output<Schema>>, z.input<Schema> | Blank<z.output<Schema>>> {
  return createColumn(scalarSpec('value', schema, type));
}

/** JSONB, validated on write and on read. `null` is stored as JSON's null, never as SQL's. */
export function json<Schema extends z.ZodType>(
  schema: Schema,
): Column<Stored<z.output<Schema>>, z.input<Schema> | Blank<z.output<Schema>>, 'json'> {
  schemaRule(schema, 'schema');
  return createColumn({ kind: 'json', schema, type: 'jsonb', nullable: isNullable(schema) });
}
