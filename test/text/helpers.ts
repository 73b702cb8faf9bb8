import fc from 'fast-check';

export const RUNS = { seed: 80_817, numRuns: 400 };
export const FAMILY = '👨‍👩‍👧';

const segmenter = new Intl.Segmenter('en');
export const graphemes = (text) => Array.from(segmenter.segment(text), ({ segment }) => segment);
export const normalized = (text) => graphemes(text.normalize());

export const textOf = (pieces, maxLength) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((list) => list.join(''));

/** Few distinct characters, so that texts share and repeat a lot. */
export const smallAlphabet = (maxLength) =>
  fc.oneof(
    textOf(['a', 'b'], maxLength),
    textOf(['a', 'b', 'c', 'я'], maxLength),
    textOf(['e', 'é', 'e\u0301', FAMILY, '🇩🇪'], maxLength),
  );

export function naiveDistance(left, right) {
  let row = [0, ...right.map((_, index) => index + 1)];
  for (const [i, a] of left.entries()) {
    const next = [i + 1];
    for (const [j, b] of right.entries()) {
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a !== b)));
    }
    row = next;
  }
  return row.at(-1);
}
