import { OptionError } from '../core/errors.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { Alphabet, type CompareOptions } from './alphabet.js';
import { offsetsOf, splitCharacters } from './characters.js';
import { checkText } from './input.js';

const LONGEST = 100_000;
const LONGEST_UNIT = 5000;

export interface RepeatOptions extends CompareOptions {
  /** The fewest copies in a row. Default: 2. */
  minCount?: number | undefined;
  /**
   * The shortest repeated text to report, in characters. The unit of `aaaa` is `a`, so 2 leaves it
   * out. Default: 1.
   */
  minUnit?: number | undefined;
  /** In characters, up to 5,000. Default: 1,000. Longer units are not looked for. */
  maxUnit?: number | undefined;
}

export interface Repeat {
  /** The first copy of the shortest text that repeats. */
  unit: string;
  /** Whole copies. */
  count: number;
  /** `text.slice(start, end)` is those copies. */
  start: number;
  end: number;
}

type Settings = Required<RepeatOptions>;

const DEFAULTS: Settings = { minCount: 2, minUnit: 1, maxUnit: 1000, ignoreCase: false };
const RULES: Rules<Settings> = {
  minCount: rule.integer({ min: 2 }),
  minUnit: rule.integer({ min: 1 }),
  maxUnit: rule.integer({ min: 1, max: LONGEST_UNIT }),
  ignoreCase: rule.boolean,
};

/**
 * Finds each stretch in which a piece of text repeats without a gap, such as `no no no `. The
 * longest comes first. Stretches may overlap or nest.
 *
 * @throws `TextTooLongError` when the text's `length` is over 100,000.
 */
export function findRepeats(text: string, options?: RepeatOptions): Repeat[] {
  checkText(text, 'text', LONGEST);
  const { minCount, minUnit, maxUnit, ignoreCase } = mergeSettings(RULES, DEFAULTS, options);
  if (minUnit > maxUnit) throw new OptionError('minUnit', `is more than maxUnit, ${maxUnit}`);
  const characters = splitCharacters(text);
  const offsets = offsetsOf(characters);
  return runsOf(new Alphabet(ignoreCase).encode(characters), maxUnit)
    .filter(({ period, count }) => period >= minUnit && count >= minCount)
    .sort((a, b) => b.period * b.count - a.period * a.count || a.start - b.start)
    .map(({ start, period, count }) => ({
      unit: text.slice(offsets[start], offsets[start + period]),
      count,
      start: offsets[start] as number,
      end: offsets[start + period * count] as number,
    }));
}

function runsOf(symbols: number[], maxPeriod: number) {
  const { length } = symbols;
  const runs: { start: number; period: number; count: number }[] = [];
  const seen = new Set<number>();
  for (let period = 1; period <= Math.min(maxPeriod, length / 2); period++) {
    // A run's first copy covers one of any positions that are `period` apart.
    for (let probe = period - 1; probe + period < length; probe += period) {
      if (symbols[probe] !== symbols[probe + period]) continue;
      let start = probe;
      while (start > 0 && symbols[start - 1] === symbols[start - 1 + period]) start--;
      while (probe + period < length && symbols[probe] === symbols[probe + period]) probe++;
      const count = Math.floor((probe - start) / period) + 1;
      // A multiple of a run's period finds the very same stretch again.
      const stretch = start * (length + 1) + probe + period;
      if (count < 2 || seen.has(stretch)) continue;
      seen.add(stretch);
      runs.push({ start, period, count });
    }
  }
  return runs;
}
