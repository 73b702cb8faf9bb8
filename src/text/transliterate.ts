import anyAscii from 'any-ascii';
import { type Rules, refuse, rule } from '../core/options.js';

export interface SpellingOptions {
  /** Default: true. With false, letters stay in their own script and keep their accents. */
  transliterate?: boolean | undefined;
  /**
   * The text's language. German writes `ä` as `ae`. Danish and Norwegian write `ø` as `oe` and `å`
   * as `aa`. Default: none.
   */
  locale?: string | undefined;
}

export type Spelling = Required<SpellingOptions>;

export const SPELLING_DEFAULTS: Spelling = { transliterate: true, locale: 'en' };
export const SPELLING_RULES: Rules<Spelling> = { transliterate: rule.boolean, locale: languageOf };

const GERMAN = { ä: 'ae', ö: 'oe', ü: 'ue', Ä: 'Ae', Ö: 'Oe', Ü: 'Ue' };
const DANISH = { ø: 'oe', å: 'aa', Ø: 'Oe', Å: 'Aa' };
const DIGRAPHS: Record<string, Record<string, string>> = {
  de: GERMAN,
  da: DANISH,
  nb: DANISH,
  nn: DANISH,
  no: DANISH,
};

const NOT_ASCII = /\P{ASCII}/u;
const EMOJI = /[\p{Extended_Pictographic}\p{Regional_Indicator}\p{Emoji_Modifier}]/gu;
// Not `\P{L}`, which matches ι when case is ignored.
const GREEK_DIPHTHONG = /([αεο])([υύ])(?=([θκξπστφχψ]|[^\p{L}]|$)|)/giu;
/** Normalizing is quadratic in the marks on one letter, and no language stacks this many. */
const TOO_MANY_MARKS = /(\p{M}{30})\p{M}+/gu;

/** The text in NFC, and in ASCII if the settings say so. What has no spelling there is dropped. */
export function spell(text: string, { transliterate, locale }: Spelling): string {
  if (!NOT_ASCII.test(text)) return text;
  const composed = text.replace(TOO_MANY_MARKS, '$1').normalize();
  if (!transliterate) return composed;
  return anyAscii(
    composed
      .replace(EMOJI, ' ')
      .replace(/[äöüøå]/gi, (letter) => DIGRAPHS[locale]?.[letter] ?? letter)
      .replace(GREEK_DIPHTHONG, spellDiphthong),
  );
}

/** Letter by letter, Ευρώπη would be Eyropi and ούζο would be oyzo. */
function spellDiphthong(_: string, vowel: string, upsilon: string, voiceless?: string): string {
  const consonant = voiceless === undefined ? 'v' : 'f';
  const letter = vowel.toLowerCase() === 'ο' ? 'u' : consonant;
  return vowel + (upsilon === upsilon.toLowerCase() ? letter : letter.toUpperCase());
}

function languageOf(given: unknown, option: string): string {
  try {
    return new Intl.Locale(given as string).language;
  } catch {
    return refuse(option, "a language tag such as 'de' or 'nb-NO'", given);
  }
}
