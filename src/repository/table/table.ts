import { OptionError } from '../../core/errors.js';
import { isRecord, refuse } from '../../core/options.js';
import { specOf } from './column.js';
import type { ColumnSpec } from './column-spec.js';
import { type Layout, layoutOf, layouts } from './layout.js';
import { linkFor, type Relation } from './relations.js';
import type { AnyColumn, AnyTable } from './types.js';

export class Table<
  Name extends string,
  Columns extends Record<string, AnyColumn>,
  Relations extends object = object,
> {
  /** Exists only for the compiler. */
  declare readonly $types: { columns: Columns; relations: Relations };
  readonly name: Name;

  constructor(layout: never) {
    this.name = (layout as Layout).name as Name;
    layouts.set(this, layout);
    Object.freeze(this);
  }

  /** The same table, with more relations that `include` can load. */
  relate<
    Added extends Record<
      string,
      Relation<'hasOne' | 'hasMany'> | Relation<'belongsTo', AnyTable, keyof Columns & string>
    >,
  >(relations: Added): Table<Name, Columns, Relations & Added> {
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

/** Each key is the column's name in PostgreSQL, letter for letter. */
export function defineTable<const Name extends string, Columns extends Record<string, AnyColumn>>(
  name: Name,
  columns: Columns,
): Table<Name, Columns> {
  checkName(name, 'name');
  if (!isRecord(columns)) refuse('columns', 'an object', columns);
  const specs = new Map<string, ColumnSpec>();
  for (const [key, column] of Object.entries(columns)) {
    checkName(key, `columns.${key}`);
    specs.set(key, specOf(column, `columns.${key}`));
  }
  const only = (part: string) => {
    const found = [...specs].filter(([, { kind, role }]) => kind === part || role === part);
    if (found.length > 1) throw new OptionError('columns', `a table has at most one ${part}`);
    return found[0]?.[0];
  };
  const id = only('id');
  if (!id) throw new OptionError('columns', 'a table needs an intId() or a uuidId()');
  for (const [key, { slugSource }] of specs) {
    const kind = slugSource && specs.get(slugSource)?.kind;
    if (slugSource && kind !== 'value' && kind !== 'translatable') {
      throw new OptionError(`columns.${key}`, 'its source must be a column() or a translatable()');
    }
  }
  const layout: Layout = {
    name,
    columns: specs,
    links: new Map(),
    id,
    updatedAt: only('updatedAt'),
    deletedAt: only('deletedAt'),
    slug: only('slug'),
  };
  return new Table(layout as never);
}

/** PostgreSQL silently cuts a longer name, and kysely reads dots and spaces as syntax. */
function checkName(name: unknown, option: string): void {
  const valid = typeof name === 'string' && /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(name);
  if (!valid || Buffer.byteLength(name) > 63) {
    refuse(option, 'a name of letters, digits and underscores, of at most 63 bytes', name);
  }
  if (name in Object.prototype) throw new OptionError(option, 'every object inherits that name');
}
