import type { RawBuilder } from 'kysely';
import { describeValue } from '../../core/errors.js';
import { invalidQuery } from '../errors.js';
import { columnOf, type Layout } from '../table/layout.js';
import { localeChain } from '../table/translatable.js';
import { operand } from './filter.js';

export interface SortKey {
  readonly name: string;
  readonly value: RawBuilder<unknown>;
  readonly descending: boolean;
  readonly nullable: boolean;
  readonly cast: string;
  readonly locales: readonly string[] | undefined;
}

/** Always includes the id, so that no two rows tie. */
export function sortKeys(layout: Layout, orderBy: unknown = []): SortKey[] {
  const keys = new Map<string, SortKey>();
  const add = (name: string, descending: boolean) => {
    const spec = columnOf(layout, name);
    if (spec.kind === 'json') throw invalidQuery(`the JSON column "${name}" has no order.`);
    if (keys.has(name)) return;
    const locales = spec.translations && localeChain(spec.translations);
    const { nullable } = spec;
    const cast = spec.family?.cast ?? 'text';
    keys.set(name, { name, value: operand(name, spec), descending, nullable, cast, locales });
  };
  let descending = false;
  for (const key of Array.isArray(orderBy) ? orderBy : [orderBy]) {
    if (typeof key !== 'string') {
      throw invalidQuery(`orderBy expects column names, got ${describeValue(key)}.`);
    }
    descending = key.startsWith('-');
    add(descending ? key.slice(1) : key, descending);
  }
  add(layout.id, descending);
  return [...keys.values()];
}
