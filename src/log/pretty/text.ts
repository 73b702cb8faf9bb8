import { inspect } from 'node:util';
import { eastAsianWidth } from 'get-east-asian-width';

/** Beside control characters: line separators, and what reorders the text that follows it. */
const UNPRINTABLE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
const INVISIBLE = /[\p{Mn}\p{Me}\p{Default_Ignorable_Code_Point}]/u;
const EMOJI = /^(?:\p{Emoji_Presentation}|\p{Emoji}(?:\ufe0f|\p{Emoji_Modifier}))/u;
/** The vowel and final consonant of a decomposed Korean syllable share its first letter's cells. */
const JOINED_JAMO = /[\u1160-\u11ff]/;
/** Marks take no room, so a width alone does not bound the length. */
const MAX_UNITS_PER_COLUMN = 16;

let segmenter: Intl.Segmenter | undefined;

export function oneLine(value: unknown): string {
  return printable(inspect(value, { depth: null, breakLength: Infinity, compact: true }));
}

/** Logged text can neither forge a line nor send commands to the terminal. */
export function printable(value: unknown): string {
  if (typeof value !== 'string') return oneLine(value);
  return value.replace(UNPRINTABLE, (character) => {
    const code = character.charCodeAt(0);
    return code > 0xff ? `\\u${code.toString(16)}` : inspect(character).slice(1, -1);
  });
}

export interface Clipped {
  readonly text: string;
  /** In columns of a terminal. */
  readonly width: number;
}

/** Cuts printable text to `maxWidth` columns, between characters as a reader sees them. */
export function clip(text: string, maxWidth: number): Clipped {
  segmenter ??= new Intl.Segmenter();
  const start = text.slice(0, maxWidth * MAX_UNITS_PER_COLUMN);
  let width = 0;
  let cut: Clipped = { text: '…', width: 1 };
  for (const { segment, index } of segmenter.segment(start)) {
    if (width < maxWidth) cut = { text: `${start.slice(0, index)}…`, width: width + 1 };
    width += widthOf(segment);
    if (width > maxWidth) return cut;
  }
  return start === text ? { text, width } : cut;
}

function widthOf(grapheme: string): number {
  if (EMOJI.test(grapheme)) return 2;
  let width = 0;
  for (const character of grapheme) {
    if (INVISIBLE.test(character) || JOINED_JAMO.test(character)) continue;
    width += eastAsianWidth(character.codePointAt(0) as number);
  }
  return width;
}

/** Such as `… 3 more rows`. */
export function more(count: number, noun: string): string {
  return `… ${count} more ${noun}${count === 1 ? '' : 's'}`;
}
