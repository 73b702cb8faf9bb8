import { normalizeName } from '../log/secrets.js';

/** The candidate that is `prefix + name` but for a typo, its letter case or the prefix. */
export function nearMiss(prefix: string, name: string, candidates: string[]): string | undefined {
  const wanted = normalizeName(prefix + name);
  // Two edits turn a short name into any other: PORT, HOST.
  const allowed = name.length > 7 ? 2 : Number(name.length > 2);
  let best: string | undefined;
  let fewest = allowed + 1;
  for (const candidate of candidates) {
    const found = normalizeName(candidate);
    const edits = found === normalizeName(name) ? 0 : editsBetween(wanted, found, allowed);
    if (edits < fewest) [best, fewest] = [candidate, edits];
  }
  return best;
}

/** Insertions, deletions, replacements and swaps of neighbours, counted no further than `limit`. */
function editsBetween(left: string, right: string, limit: number): number {
  if (left === right) return 0;
  if (limit === 0 || Math.abs(left.length - right.length) > limit) return Infinity;
  let same = 0;
  while (left[same] === right[same]) same++;
  const after = (skipLeft: number, skipRight: number) =>
    1 + editsBetween(left.slice(same + skipLeft), right.slice(same + skipRight), limit - 1);
  const swapped = left[same] === right[same + 1] && left[same + 1] === right[same];
  return Math.min(after(1, 0), after(0, 1), after(1, 1), swapped ? after(2, 2) : Infinity);
}
