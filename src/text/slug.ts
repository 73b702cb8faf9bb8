import { mergeSettings, type Rules, rule } from '../core/options.js';
import { cutToFit } from './characters.js';
import { checkText } from './input.js';
import { SPELLING_DEFAULTS, SPELLING_RULES, type SpellingOptions, spell } from './transliterate.js';

const LONGEST = 10_000;
const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
/** Apostrophes and what is invisible, but for the zero-width space and non-joiner, which part words. */
const INSIDE_A_WORD = /['‘’`´]|(?![\u200b\u200c])\p{Default_Ignorable_Code_Point}/gu;

export interface SlugOptions extends SpellingOptions {
  /** Default: `'-'`. */
  separator?: '-' | '_' | undefined;
  /** The greatest `length`. Default: 80. The cut is between words, unless the first is too long. */
  maxLength?: number | undefined;
}

type Settings = Required<SlugOptions>;

const DEFAULTS: Settings = { ...SPELLING_DEFAULTS, separator: '-', maxLength: 80 };
const RULES: Rules<Settings> = {
  ...SPELLING_RULES,
  separator: rule.oneOf('-', '_'),
  maxLength: rule.integer({ min: 1 }),
};

/**
 * Returns the words of a text in lower case, for a URL. The slug is empty if no letter or digit is
 * left after transliteration.
 *
 * @example
 * ```ts
 * import { slugify } from 'plinthkit/text';
 *
 * slugify('Größe: 3 Äpfel', { locale: 'de' }); // 'groesse-3-aepfel'
 * ```
 * @throws `TextTooLongError` when the text's `length` is over 10,000.
 */
export function slugify(text: string, options?: SlugOptions): string {
  checkText(text, 'text', LONGEST);
  const settings = mergeSettings(RULES, DEFAULTS, options);
  const { separator, maxLength } = settings;
  // İ would become an i with a second dot.
  const lower = spell(text, settings).replaceAll('İ', 'i').toLowerCase();
  const plain = lower.replace(INSIDE_A_WORD, '').normalize();
  const slug = plain.match(WORD)?.join(separator) ?? '';
  if (slug.length <= maxLength) return slug;
  const lastBreak = slug.lastIndexOf(separator, maxLength);
  return lastBreak > 0 ? slug.slice(0, lastBreak) : cutToFit(slug, maxLength, (s) => s.length);
}
