import { OptionError } from '../../core/errors.js';
import { rule } from '../../core/options.js';
import { type Layout, type Link, layoutOf } from './layout.js';
import type { AnyTable, ColumnName } from './types.js';

type RelationKind = 'belongsTo' | 'hasOne' | 'hasMany';

export interface Relation<
  Kind extends RelationKind = RelationKind,
  Target extends AnyTable = AnyTable,
  Key extends string = string,
> {
  readonly kind: Kind;
  readonly target: Target;
  readonly key: Key;
}

/** The row of `target` whose id is in this table's column `key`. */
export function belongsTo<Target extends AnyTable, const Key extends string>(
  target: Target,
  key: Key,
): Relation<'belongsTo', Target, Key> {
  return Object.freeze({ kind: 'belongsTo', target, key });
}

/** The first row of `target` that has this row's id in its column `key`. */
export function hasOne<Target extends AnyTable>(
  target: Target,
  key: ColumnName<Target>,
): Relation<'hasOne', Target> {
  return Object.freeze({ kind: 'hasOne', target, key });
}

/** The rows of `target` that have this row's id in their column `key`, in the order of their ids. */
export function hasMany<Target extends AnyTable>(
  target: Target,
  key: ColumnName<Target>,
): Relation<'hasMany', Target> {
  return Object.freeze({ kind: 'hasMany', target, key });
}

export function linkFor(owner: Layout, name: string, relation: Relation): Link {
  const kind = rule.oneOf('belongsTo', 'hasOne', 'hasMany')(relation?.kind, `${name}.kind`);
  const target = layoutOf(relation.target);
  const [ownKey, targetKey] =
    kind === 'belongsTo' ? [relation.key, target.id] : [owner.id, relation.key];
  const own = owner.columns.get(ownKey)?.family;
  if (!own || own !== target.columns.get(targetKey)?.family) {
    throw new OptionError(
      name,
      `${owner.name}.${ownKey} and ${target.name}.${targetKey} must be columns of the same type`,
    );
  }
  return { target, ownKey, targetKey, many: kind === 'hasMany' };
}
