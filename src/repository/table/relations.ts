import { OptionError } from '../../core/errors.js';
import { isRecord, refuse, rule } from '../../core/options.js';
import type { Field } from './column-spec.js';
import { type Layout, type Link, layoutOf } from './layout.js';
import type { AnyTable, ColumnName, OneOrMore } from './types.js';

type RelationKind = 'belongsTo' | 'hasOne' | 'hasMany';

export interface Relation<
  Kind extends RelationKind = RelationKind,
  Target extends AnyTable = AnyTable,
  Key extends OneOrMore<string> = string,
> {
  readonly kind: Kind;
  readonly target: Target;
  readonly key: Key;
}

/** A `hasMany` whose `key` is in a join table. */
interface Joined extends Relation<RelationKind, AnyTable, OneOrMore<string>> {
  readonly through?: AnyTable;
  readonly to?: OneOrMore<string>;
}

/** The row of `target` whose primary key is in this table's column `key`, or in a list of columns. */
export function belongsTo<Target extends AnyTable, const Key extends OneOrMore<string>>(
  target: Target,
  key: Key,
): Relation<'belongsTo', Target, Key> {
  return Object.freeze({ kind: 'belongsTo', target, key });
}

/** The first row of `target` that has this row's primary key in its column `key`. */
export function hasOne<Target extends AnyTable>(
  target: Target,
  key: OneOrMore<ColumnName<Target>>,
): Relation<'hasOne', Target> {
  return Object.freeze({ kind: 'hasOne', target, key: key as string });
}

/** The rows of `target` that have this row's primary key in their column `key`, in key order. */
export function hasMany<Target extends AnyTable>(
  target: Target,
  key: OneOrMore<ColumnName<Target>>,
): Relation<'hasMany', Target> {
  return Object.freeze({ kind: 'hasMany', target, key: key as string });
}

export interface JoinTable<Through extends AnyTable> {
  through: Through;
  /** The join table's column that holds this row's primary key. */
  from: OneOrMore<ColumnName<Through>>;
  /** The join table's column that holds the target's primary key. */
  to: OneOrMore<ColumnName<Through>>;
}

/**
 * The rows of `target` that a join table pairs with this row, each once, in key order.
 *
 * @example
 * ```ts
 * import { column, defineTable, intId, manyToMany } from 'plinthkit/repository';
 * import * as z from 'zod';
 *
 * const tags = defineTable('tags', { id: intId(), name: column(z.string()) });
 * const through = defineTable(
 *   'posts_tags',
 *   { postId: column(z.int()), tagId: column(z.int()) },
 *   { primaryKey: ['postId', 'tagId'] },
 * );
 * const tagged = posts.relate({
 *   tags: manyToMany(tags, { through, from: 'postId', to: 'tagId' }),
 * });
 * ```
 */
export function manyToMany<Target extends AnyTable, Through extends AnyTable>(
  target: Target,
  join: JoinTable<Through>,
): Relation<'hasMany', Target> {
  if (!isRecord(join)) refuse('join', 'an object of through, from and to', join);
  const { through, from, to } = join;
  layoutOf(through);
  return Object.freeze({ kind: 'hasMany', target, key: from as string, through, to });
}

export function linkFor(owner: Layout, name: string, relation: Joined): Link {
  const kind = rule.oneOf('belongsTo', 'hasOne', 'hasMany')(relation?.kind, `${name}.kind`);
  const target = layoutOf(relation.target);
  const link = {
    owner: owner.name,
    target,
    ownKey: owner.primaryKey,
    targetKey: target.primaryKey,
    many: kind === 'hasMany',
  };
  if (kind === 'belongsTo')
    return { ...link, ownKey: foreignKey(name, owner, relation.key, target) };
  if (!relation.through)
    return { ...link, targetKey: foreignKey(name, target, relation.key, owner) };
  const layout = layoutOf(relation.through);
  const from = foreignKey(name, layout, relation.key, owner);
  return { ...link, through: { layout, from, to: foreignKey(name, layout, relation.to, target) } };
}

/** The columns of `holder` that hold the primary key of `parent`. */
function foreignKey(option: string, holder: Layout, given: unknown, parent: Layout): Field[] {
  const keys = [given].flat();
  const fields = keys.map((key) => holder.columns.get(key as string));
  const fit = parent.primaryKey.every(
    ({ family }, at) => fields[at]?.family?.group === family?.group && !fields[at]?.isArray,
  );
  if (fit && keys.length === parent.primaryKey.length) return fields as Field[];
  const primaryKey = parent.primaryKey.map(({ key }) => key).join('+');
  throw new OptionError(
    option,
    `${holder.name}.${keys.join('+')} and ${parent.name}.${primaryKey} must be columns of the same type`,
  );
}
