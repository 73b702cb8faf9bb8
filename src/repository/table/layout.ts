import { perRelease } from '../../core/copies.js';
import { refuse } from '../../core/options.js';
import { invalidQuery, quoted } from '../errors.js';
import type { ColumnSpec } from './column-spec.js';

export interface Link {
  readonly target: Layout;
  readonly ownKey: string;
  readonly targetKey: string;
  readonly many: boolean;
}

/** What a table is at run time. Maps, so that a user's `constructor` or `__proto__` finds nothing. */
export interface Layout {
  readonly name: string;
  readonly columns: ReadonlyMap<string, ColumnSpec>;
  readonly links: ReadonlyMap<string, Link>;
  readonly id: string;
  readonly updatedAt: string | undefined;
  readonly deletedAt: string | undefined;
  readonly slug: string | undefined;
}

export type Fields = Record<string, unknown>;

export const layouts = perRelease('repository.tables', () => new WeakMap<object, Layout>());

export function layoutOf(table: unknown): Layout {
  return layouts.get(table as object) ?? refuse('table', 'a table from defineTable()', table);
}

export function columnOf(layout: Layout, name: string): ColumnSpec {
  const spec = layout.columns.get(name);
  if (!spec) throw invalidQuery(`"${layout.name}" has no column ${quoted(name)}.`);
  return spec;
}
