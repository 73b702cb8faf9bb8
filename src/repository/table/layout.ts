import { perRelease } from '../../core/copies.js';
import { refuse } from '../../core/options.js';
import { invalidQuery, quoted } from '../errors.js';
import type { Field } from './column-spec.js';

export interface Link {
  /** The name of the table that has the relation. */
  readonly owner: string;
  readonly target: Layout;
  readonly ownKey: readonly Field[];
  readonly targetKey: readonly Field[];
  readonly many: boolean;
  /** The join table, with its columns for `ownKey` and for `targetKey`. */
  readonly through?: {
    readonly layout: Layout;
    readonly from: readonly Field[];
    readonly to: readonly Field[];
  };
}

/** What a table is at run time. Maps, so that a user's `constructor` or `__proto__` finds nothing. */
export interface Layout {
  /** With its schema, if it was given one. */
  readonly name: string;
  /** The same object in each table that `relate` derives. */
  readonly columns: ReadonlyMap<string, Field>;
  readonly links: ReadonlyMap<string, Link>;
  readonly primaryKey: readonly [Field, ...Field[]];
  /** `primaryKey` was given as a list, so an id may be an object even if it has one field. */
  readonly keyIsList: boolean;
  readonly updatedAt: Field | undefined;
  readonly deletedAt: Field | undefined;
  readonly slug: Field | undefined;
}

export type Fields = Record<string, unknown>;

export const layouts = perRelease('repository.tables', () => new WeakMap<object, Layout>());

export function layoutOf(table: unknown): Layout {
  return layouts.get(table as object) ?? refuse('table', 'a table from defineTable()', table);
}

export function columnOf(layout: Layout, name: string): Field {
  const field = layout.columns.get(name);
  if (!field) throw invalidQuery(`"${layout.name}" has no column ${quoted(name)}.`);
  return field;
}

/** A table that refers to itself keeps its relations, so that they can be followed to any depth. */
export function targetOf(owner: Layout, { target }: Link): Layout {
  if (target.name !== owner.name) return target;
  return { ...target, links: new Map([...owner.links, ...target.links]) };
}
