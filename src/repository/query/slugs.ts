import { randomBytes } from 'node:crypto';
import { types } from 'node:util';
import { refuse } from '../../core/options.js';
import { invalidQuery } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import { isStorableText } from '../table/families.js';
import { columnOf, type Fields, type Layout } from '../table/layout.js';
import type { Source } from './source.js';

const LONGEST = 80;
const LONGEST_SUFFIX = 11;
const NUMBERED_TRIES = 5;
export const LONGEST_SLUG = LONGEST + LONGEST_SUFFIX;
export const MOST_SLUG_TRIES = 10;

const randomText = () => randomBytes(5).toString('hex');

export function slugOf({ name, slug }: Layout): Field {
  if (!slug) throw invalidQuery(`"${name}" has no slug().`);
  return slug;
}

/** Gives a function that proposes a row's next slug. It never proposes the same one twice. */
export function slugProposer(layout: Layout): (row: Fields, tries: number) => string {
  const { key, slug } = slugOf(layout);
  const { source, slugify, maxLength } = slug as NonNullable<Field['slug']>;
  const fallback = columnOf(layout, source).translations?.fallback;
  const longest = Math.min(LONGEST, maxLength - LONGEST_SUFFIX);
  const counts = new Map<string, number>();
  const proposed = new Set<string>();
  const baseOf = (row: Fields) => {
    const title = fallback ? (row[source] as Fields | undefined)?.[fallback] : row[source];
    const text = types.isDate(title) ? title.toISOString() : String(title ?? '');
    const whole = slugify(text.slice(0, 1000));
    if (!isStorableText(whole)) refuse('slugify', 'a function that gives text', whole);
    return [...whole].slice(0, longest).join('').replace(/-$/, '');
  };
  return (row, tries) => {
    const base = baseOf(row);
    for (;;) {
      const count = (counts.get(base) ?? 0) + 1;
      counts.set(base, count);
      let candidate = count === 1 ? base : `${base}-${count}`;
      if (!base || tries >= NUMBERED_TRIES) {
        const start = base && `${base}-`;
        // A slug that is made anew keeps the random end that it has.
        const own = start + (/[\da-f]{10}$/.exec(String(row[key]))?.[0] ?? '');
        candidate = own === row[key] && !proposed.has(own) ? own : start + randomText();
      }
      if (proposed.has(candidate)) continue;
      proposed.add(candidate);
      return candidate;
    }
  };
}

/** For a write that cannot skip a taken slug. Each try is a session, so an open one goes on. */
export async function withFreeSlug<Result>(
  { db, layout }: Source,
  row: Fields,
  write: (slug: Fields) => Promise<Result>,
): Promise<Result> {
  const { key, name } = slugOf(layout);
  const propose = slugProposer(layout);
  for (let tries = 0; ; tries++) {
    const slug = { [key]: propose(row, tries) };
    try {
      return await db.session(() => write(slug));
    } catch (error) {
      // The server names no columns of an index on an expression, nor under row-level security.
      const { code, columns = [name] } = Object(error);
      const isTaken = code === 'UNIQUE_VIOLATION' && columns.includes(name);
      if (!isTaken || tries + 1 === MOST_SLUG_TRIES) throw error;
    }
  }
}
