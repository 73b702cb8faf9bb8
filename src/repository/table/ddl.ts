import { createHash } from 'node:crypto';
import { type ColumnDefinitionBuilder, type Kysely, sql } from 'kysely';
import { OptionError } from '../../core/errors.js';
import { mergeSettings, rule } from '../../core/options.js';
import type { Database } from '../../database/index.js';
import { handleOf } from '../query/plain-query.js';
import type { Field } from './column-spec.js';
import { type Layout, layoutOf } from './layout.js';
import { quoteName } from './names.js';
import { builtInFamily, elementType } from './sql-types.js';
import type { AnyTable } from './types.js';

/**
 * Creates the tables in order, with any enum types that are missing. It never alters a table. `on`
 * is a `Database`, or a migration's handle. `ifNotExists` is off by default.
 */
export async function createTables<Schema>(
  on: Database<Schema> | Kysely<Schema>,
  tables: readonly AnyTable[],
  options?: { ifNotExists?: boolean | undefined },
): Promise<void> {
  const defaults = { ifNotExists: false };
  const { ifNotExists } = mergeSettings({ ifNotExists: rule.boolean }, defaults, options);
  await forEach(on, rule.list(layoutOf)(tables, 'tables'), async (query, layout) => {
    const { name, columns, primaryKey } = layout;
    let table = query.schema.createTable(name);
    if (ifNotExists) table = table.ifNotExists();
    for (const field of columns.values()) {
      const type = await ensureType(query, field);
      table = table.addColumn(field.name, sql.raw(type), (start) =>
        constrain(start, layout, field),
      );
    }
    if (primaryKey.length > 1) {
      const key = primaryKey.map((field) => field.name as never);
      table = table.addPrimaryKeyConstraint(derivedName(name, 'pkey'), key);
    }
    await table.execute();
    for (const field of columns.values()) {
      if (!(field.index || field.references) || field.unique || field === primaryKey[0]) continue;
      const named = query.schema.createIndex(derivedName(name, field.name));
      const index = named.on(name).expression(sql.id(field.name));
      await (ifNotExists ? index.ifNotExists() : index).execute();
    }
  });
}

/**
 * Drops those of the tables that exist, in reverse order, so you can pass the list that created
 * them.
 */
export async function dropTables<Schema>(
  on: Database<Schema> | Kysely<Schema>,
  tables: readonly AnyTable[],
): Promise<void> {
  await forEach(on, rule.list(layoutOf)(tables, 'tables').toReversed(), ({ schema }, { name }) =>
    schema.dropTable(name).ifExists().execute(),
  );
}

async function forEach<Schema>(
  on: Database<Schema> | Kysely<Schema>,
  layouts: readonly Layout[],
  step: (query: Kysely<Schema>, layout: Layout) => Promise<void>,
): Promise<void> {
  const query = handleOf(on);
  const run = async () => {
    for (const layout of layouts) await step(query, layout);
  };
  await ('session' in on ? on.session(run) : run());
}

/** Gives the column's type as SQL. */
async function ensureType<Schema>(query: Kysely<Schema>, field: Field): Promise<string> {
  const element = elementType(field.type);
  if (!field.family || builtInFamily(element)) return field.type;
  const name = quoteName(...element.split('.'));
  const missing = sql`select where to_regtype(${name}) is null`;
  if (field.labels && (await missing.execute(query)).rows.length > 0) {
    const labels = sql.join(field.labels.map((label) => sql.lit(label)));
    await sql`create type ${sql.raw(name)} as enum (${labels})`.execute(query);
  }
  return field.isArray ? `${name}[]` : name;
}

function constrain(
  start: ColumnDefinitionBuilder,
  { name, primaryKey }: Layout,
  field: Field,
): ColumnDefinitionBuilder {
  let column = start;
  if (primaryKey.length === 1 && field === primaryKey[0]) column = column.primaryKey();
  else if (field.unique) column = column.unique();
  if (!field.nullable || (field.kind === 'json' && !field.sqlNull)) column = column.notNull();
  column = fill(column, name, field);
  if (!field.references) return column;
  const { target = { table: name, column: primaryKey[0].name }, onDelete } = field.references;
  return column.references(`${target.table}.${target.column}`).onDelete(onDelete);
}

function fill(column: ColumnDefinitionBuilder, table: string, { key, filled }: Field) {
  if (!filled) return column;
  if (filled.by === 'identity') return column.generatedByDefaultAsIdentity();
  if (!filled.sql) {
    const method = filled.by === 'default' ? 'hasDefault' : 'generated';
    throw new OptionError('tables', `to create ${table}.${key}, give its SQL to ${method}()`);
  }
  return filled.by === 'default'
    ? column.defaultTo(filled.sql)
    : column.generatedAlwaysAs(filled.sql).stored();
}

/** The hash keeps apart names that would be the same once joined or cut to 63 bytes. */
function derivedName(table: string, column: string): string {
  const hash = createHash('sha256').update(`${table}.${column}`).digest('hex').slice(0, 8);
  const letters = [...`${table.split('.').at(-1)}_${column}`];
  while (Buffer.byteLength(letters.join('')) > 54) letters.pop();
  return `${letters.join('')}_${hash}`;
}
