import type { Field } from '../table/column-spec.js';
import type { Layout } from '../table/layout.js';
import { snakeCase } from '../table/names.js';
import { columnDifferences } from './column-differences.js';
import type { ColumnFacts, TableFacts } from './read.js';

export interface Difference {
  /** The field, or the column that has none. Without either, it is about the table. */
  readonly name?: string;
  readonly message: string;
}

export function* tableDifferences(
  layout: Layout,
  table: TableFacts,
  columns: ReadonlyMap<string, ColumnFacts>,
  strict: boolean,
): Generator<Difference> {
  const undefinedColumns = new Map(columns);
  for (const field of layout.columns.values()) {
    const facts = columns.get(field.name);
    undefinedColumns.delete(field.name);
    const messages = facts
      ? [
          ...columnDifferences(field, facts, table.isStored),
          ...indexDifferences(layout, field, table),
        ]
      : [missing(field, columns)];
    for (const message of messages) yield { name: field.key, message };
  }
  for (const { name, notNull, hasDefault } of undefinedColumns.values()) {
    if (notNull && !hasDefault) {
      yield {
        name,
        message: 'is not defined, and create() fails since it is NOT NULL without a default',
      };
    } else if (strict) yield { name, message: 'is not defined' };
  }
  if (table.isStored) yield* keyDifferences(layout, table);
  const hasDates = [...layout.columns.values()].some(({ family }) => family?.zone);
  if (hasDates && !table.dateStyle.startsWith('ISO')) {
    yield {
      message: `has times, which pg cannot read with DateStyle '${table.dateStyle}'. Set it to ISO`,
    };
  }
}

function missing({ name }: Field, columns: ReadonlyMap<string, ColumnFacts>): string {
  const letters = (text: string) => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
  const similar = [...columns.keys()].find((other) => letters(other) === letters(name));
  const mend = similar === snakeCase(name) ? "casing: 'snake'" : 'named()';
  return `has no column "${name}"${similar ? `. For "${similar}", use ${mend}` : ''}`;
}

const covers = (columns: readonly unknown[], fields: readonly Field[]) =>
  columns.length === fields.length && fields.every(({ name }) => columns.includes(name));

function* keyDifferences({ primaryKey }: Layout, { indexes }: TableFacts): Generator<Difference> {
  const isKey = (index: TableFacts['indexes'][number]) =>
    index.isUnique && !index.isPartial && covers(index.columns, primaryKey);
  if (indexes.some(isKey)) return;
  const actual = indexes.find(({ isPrimary }) => isPrimary)?.columns.join(', ');
  const defined = primaryKey.map(({ name }) => name).join(', ');
  const message = `has no primary key or unique index on (${defined})`;
  yield { message: actual ? `${message}. Its primary key is (${actual})` : message };
}

function* indexDifferences(layout: Layout, field: Field, table: TableFacts) {
  if (!table.isStored) return;
  const { indexes, foreignKeys } = table;
  const { name, unique, index, references } = field;
  const uniques = indexes.filter(({ isUnique, columns }) => isUnique && covers(columns, [field]));
  // With soft delete, it may leave out the deleted rows.
  if (unique && !uniques.some(({ isPartial }) => !isPartial || layout.deletedAt)) {
    yield uniques.length > 0 ? 'is unique in only some rows' : 'has no unique index';
  }
  if (index && !indexes.some(({ columns }) => columns[0] === name)) yield 'has no index';
  if (!references) return;
  const { target = { table: layout.name, column: layout.primaryKey[0].name }, onDelete } =
    references;
  const key = foreignKeys.find(
    ({ column, tables, targetColumn }) =>
      column === name && tables.includes(target.table) && targetColumn === target.column,
  );
  if (!key) yield `has no foreign key to ${target.table}.${target.column}`;
  else if (key.onDelete !== onDelete)
    yield `has onDelete '${key.onDelete}', and is defined with '${onDelete}'`;
}
