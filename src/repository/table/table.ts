import { OptionError } from '../../core/errors.js';
import { isRecord, mergeSettings, refuse, rule } from '../../core/options.js';
import { specOf } from './column.js';
import type { Field } from './column-spec.js';
import { type Layout, layoutOf, layouts } from './layout.js';
import { checkColumnName, checkName, checkTableName, quoteName, snakeCase } from './names.js';
import { linkFor, type Relation } from './relations.js';
import type { AnyColumn, AnyTable, OneOrMore } from './types.js';

export class Table<
  Name extends string,
  Columns extends Record<string, AnyColumn>,
  Relations extends object = object,
  Options = unknown,
> {
  /** Exists only for the compiler. */
  declare readonly $types: { columns: Columns; relations: Relations };
  /** Exists only for the compiler. */
  declare readonly $options: Options;
  readonly name: Name;

  constructor(layout: never) {
    this.name = (layout as Layout).name as Name;
    layouts.set(this, layout);
    Object.freeze(this);
  }

  /** Returns the same table with more relations that `include` can load. Default: none. */
  relate<
    Added extends Record<
      string,
      | Relation<'hasOne' | 'hasMany'>
      | Relation<'belongsTo', AnyTable, OneOrMore<keyof Columns & string>>
    >,
  >(relations: Added): Table<Name, Columns, Relations & Added, Options> {
    if (!isRecord(relations)) refuse('relations', 'an object', relations);
    const layout = layoutOf(this);
    const links = new Map(layout.links);
    for (const [name, relation] of Object.entries(relations)) {
      checkName(name, name);
      if (layout.columns.has(name) || links.has(name)) {
        throw new OptionError(name, 'the table has a column or a relation of that name');
      }
      links.set(name, linkFor(layout, name, relation));
    }
    return new Table({ ...layout, links } as never);
  }
}

export interface TableOptions<Name extends string = string> {
  /** With `'snake'`, the field `dueOn` is the column `due_on`. Default: the names are the same. */
  casing?: 'snake' | undefined;
  /** One field, or several for a composite key. Default: the id column, such as `intId()`. */
  primaryKey?: OneOrMore<Name> | undefined;
}

const optionRules = {
  casing: rule.optional(rule.oneOf('snake')),
  primaryKey: (given: unknown, option: string) => rule.list(rule.text)([given].flat(), option),
};

/**
 * Describes a table, new or existing, without touching the database. Columns that the definition
 * leaves out are never read or written. The table needs an id column, such as `intId()`, or the
 * `primaryKey` option.
 *
 * @example
 * ```ts
 * import { column, defineTable, intId, timestamps } from 'plinthkit/repository';
 * import * as z from 'zod';
 *
 * const users = defineTable(
 *   'users',
 *   { id: intId(), email: column(z.email()).unique(), ...timestamps() },
 *   { casing: 'snake' },
 * );
 * ```
 * @throws `OptionError` if a name is not valid, two fields have the same column, or there is no
 * primary key.
 */
export function defineTable<
  const Name extends string,
  Columns extends Record<string, AnyColumn>,
  const Options extends TableOptions<keyof Columns & string> | undefined = undefined,
>(
  name: Name,
  columns: Columns,
  options?: Options,
): Table<Name, Columns, object, Options extends undefined ? unknown : Options> {
  checkTableName(name);
  const { casing, primaryKey } = mergeSettings<{
    casing?: 'snake';
    primaryKey?: readonly string[];
  }>(optionRules, {}, options);
  const fields = fieldsOf(name, columns, casing === 'snake');
  const only = (part: string) => {
    const found = [...fields.values()].filter(({ kind, role }) => kind === part || role === part);
    if (found.length > 1) throw new OptionError('columns', `a table has at most one ${part}`);
    return found[0];
  };
  const id = only('id');
  const layout: Layout = {
    name,
    columns: fields,
    links: new Map(),
    primaryKey: keyOf(fields, primaryKey ?? (id ? [id.key] : [])),
    keyIsList: Array.isArray(options?.primaryKey),
    updatedAt: only('updatedAt'),
    deletedAt: only('deletedAt'),
    slug: only('slug'),
  };
  for (const field of fields.values()) checkPlace(layout, field);
  return new Table(layout as never);
}

function fieldsOf(table: string, columns: unknown, snake: boolean): Map<string, Field> {
  if (!isRecord(columns)) refuse('columns', 'an object', columns);
  const fields = new Map<string, Field>();
  const names = new Set<string>();
  for (const [key, column] of Object.entries(columns)) {
    const option = `columns.${key}`;
    checkName(key, option);
    const spec = specOf(column, option);
    const name = checkColumnName(spec.name ?? (snake ? snakeCase(key) : key), option);
    if (names.has(name)) throw new OptionError(option, `another field is the column "${name}"`);
    names.add(name);
    const ref = quoteName(table.split('.').at(-1) as string, name);
    fields.set(key, { ...spec, key, name, ref });
  }
  return fields;
}

function keyOf(fields: ReadonlyMap<string, Field>, keys: readonly string[]): Layout['primaryKey'] {
  const [first, ...others] = keys.map((key, at) => {
    const field = fields.get(key);
    if (!field || keys.indexOf(key) < at)
      refuse('primaryKey', 'fields of the table, each once', key);
    if (field.family && !field.isArray && !field.nullable && !field.role) return field;
    throw new OptionError(
      'primaryKey',
      `"${key}" must not be nullable, JSON, an array or updatedAt`,
    );
  });
  if (first) return [first, ...others];
  throw new OptionError(
    'columns',
    'a table needs an intId(), a bigintId() or a uuidId(), or the primaryKey option',
  );
}

function checkPlace({ columns, primaryKey }: Layout, { key, slug, references }: Field): void {
  const source = slug && columns.get(slug.source)?.kind;
  if (slug && source !== 'value' && source !== 'translatable') {
    throw new OptionError(`columns.${key}`, 'its source must be a column() or a translatable()');
  }
  if (references && !references.target && primaryKey.length > 1) {
    throw new OptionError(`columns.${key}`, 'one column cannot refer to a composite key');
  }
}
