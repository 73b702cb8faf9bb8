import { randomBytes } from 'node:crypto';
import { types } from 'node:util';
import { columnOf, type Fields, type Layout } from '../table/layout.js';

const LONGEST = 80;
const NUMBERED_TRIES = 5;

const randomText = () => randomBytes(5).toString('hex');

/** Latin letters lose their accents. Other scripts stay as they are, since URLs can carry them. */
function slugify(text: string): string {
  const words = text
    .slice(0, 1000)
    .normalize('NFKD')
    .toLowerCase()
    .replace(/(?<=\p{Script=Latin})\p{M}+|['’]/gu, '')
    .normalize('NFC')
    .match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu);
  return [...(words ?? []).join('-')].slice(0, LONGEST).join('').replace(/-$/, '');
}

/** Gives a function that proposes a row's next slug. It never proposes the same one twice. */
export function slugProposer(layout: Layout, slug: string): (row: Fields, tries: number) => string {
  const source = columnOf(layout, slug).slugSource as string;
  const fallback = columnOf(layout, source).translations?.fallback;
  const counts = new Map<string, number>();
  const proposed = new Set<string>();
  return (row, tries) => {
    const title = fallback ? (row[source] as Fields)[fallback] : row[source];
    const base = slugify(types.isDate(title) ? title.toISOString() : String(title ?? ''));
    for (;;) {
      const count = (counts.get(base) ?? 0) + 1;
      counts.set(base, count);
      let candidate = count === 1 ? base : `${base}-${count}`;
      if (!base) candidate = randomText();
      else if (tries >= NUMBERED_TRIES) candidate = `${base}-${randomText()}`;
      if (proposed.has(candidate)) continue;
      proposed.add(candidate);
      return candidate;
    }
  };
}
