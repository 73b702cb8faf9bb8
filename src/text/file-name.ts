import { mergeSettings, type Rules, rule } from '../core/options.js';
import { cutToFit } from './characters.js';
import { checkText } from './input.js';
import { SPELLING_DEFAULTS, SPELLING_RULES, type SpellingOptions, spell } from './transliterate.js';

const LONGEST = 10_000;
const LONGEST_EXTENSION = 24;
const FALLBACK = 'file';

const EXTENSION = /(?<=.)(?:\.tar)?\.[\p{L}\p{N}][\p{L}\p{N}\p{M}_+-]{0,19}$/isu;
const FORBIDDEN = /[<>:"/\\|?*\p{Cc}]+/gu;
/** Direction marks can disguise an extension. The two joiners are part of Persian and of emoji. */
const INVISIBLE =
  /(?!\u200c|\u200d|\p{Variation_Selector})[\p{Cf}\p{Cs}\p{Cn}\p{Default_Ignorable_Code_Point}]/gu;
/** A leading dot hides a file, and a leading hyphen makes it an option of a command. */
const BAD_START = /^[ .\p{Cf}\p{Variation_Selector}-]+/u;
const BAD_END = /(?<![ .])[ .]+$/;
const WINDOWS_DEVICE =
  /^(?:con|prn|aux|nul|(?:com|lpt)[\d¹²³]|(?:conin|conout|clock)\$) *(?:\.|$)/i;

export interface FileNameOptions extends SpellingOptions {
  /** In UTF-8, from 32 to 255. Default: 255. */
  maxBytes?: number | undefined;
}

type Settings = Required<FileNameOptions>;

const DEFAULTS: Settings = { ...SPELLING_DEFAULTS, maxBytes: 255 };
const RULES: Rules<Settings> = { ...SPELLING_RULES, maxBytes: rule.integer({ min: 32, max: 255 }) };

/** Linux counts bytes, and HFS+ counts UTF-16 units after it has split the accents off. */
const sizeOf = (text: string) => Math.max(Buffer.byteLength(text), text.normalize('NFD').length);

/**
 * Returns a file name that Windows, macOS and Linux all accept. It is never empty, hidden or a
 * path. Different texts can give the same name, and the extension is not checked for safety.
 *
 * @example
 * ```ts
 * import { safeFileName } from 'plinthkit/text';
 *
 * safeFileName('Report: Q1/Q2.pdf'); // 'Report_ Q1_Q2.pdf'
 * ```
 * @throws `TextTooLongError` when the name's `length` is over 10,000.
 */
export function safeFileName(name: string, options?: FileNameOptions): string {
  checkText(name, 'name', LONGEST);
  const settings = mergeSettings(RULES, DEFAULTS, options);
  const visible = name.replace(INVISIBLE, '').replace(/\s+/g, ' ').replace(BAD_END, '');
  const clean = (part: string) => spell(part, settings).replace(FORBIDDEN, '_').replace(/ +/g, ' ');

  let stemEnd = EXTENSION.exec(visible)?.index ?? visible.length;
  if (sizeOf(clean(visible.slice(stemEnd))) > LONGEST_EXTENSION) stemEnd = visible.length;
  const extension = clean(visible.slice(stemEnd)).replace(BAD_END, '');
  const room = settings.maxBytes - sizeOf(extension);
  const shorten = (stem: string) => cutToFit(stem, room, sizeOf).replace(BAD_END, '') || FALLBACK;

  const stem = shorten(clean(visible.slice(0, stemEnd)).replace(BAD_START, ''));
  return (WINDOWS_DEVICE.test(stem) ? shorten(`_${stem}`) : stem) + extension;
}
