import { normalizeName } from '../log/secret-names.js';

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

/**
 * Stricter than `nearMiss`, since nothing has failed: one slip in one word. `REDIS_HOST` is no typo
 * of `REDIS_PORT`, nor `URL_1` of `URL_2`, `SQS_URL` of `SNS_URL` or `HTTP_PORT` of `HTTPS_PORT`.
 */
export function isTypo(wanted: string, found: string): boolean {
  if (editsBetween(normalizeName(wanted), normalizeName(found), 1) > 1) return false;
  const [wantedWords, foundWords] = [wordsOf(wanted), wordsOf(found)];
  const word = wantedWords.filter((each) => !foundWords.includes(each)).join('');
  const slip = foundWords.filter((each) => !wantedWords.includes(each)).join('');
  const pair = [word, slip].sort().join();
  if (word === slip || pair === 'uri,url') return true;
  if (pair === 'http,https' || word.replace(/\D/g, '') !== slip.replace(/\D/g, '')) return false;
  const isReplaced =
    word.length === slip.length && [...word].some((letter) => !slip.includes(letter));
  return isReplaced
    ? word.length > 3 && word[0] === slip[0]
    : Math.max(word.length, slip.length) > 3;
}

const wordsOf = (name: string) => name.toLowerCase().split(/[_.-]+/);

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
