import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { CheckError } from './errors.js';

export interface FormatBytesOptions {
  /** `'si'` counts in kB of 1,000 bytes, and `'iec'` in KiB of 1,024. Default: `'si'`. */
  units?: 'si' | 'iec' | undefined;
  /** The most digits after the point. Trailing zeros are left out. Default: 1. */
  decimals?: number | undefined;
}

const SYSTEMS = {
  si: { base: 1000, names: ['B', 'kB', 'MB', 'GB', 'TB', 'PB'] },
  iec: { base: 1024, names: ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'] },
};
const PREFIXES = 'kmgtp';
const SIZE = /^(\d+)(?:\.(\d+))? ?(?:([kmgtp])(i?)b|b)?$/i;
const LONGEST_TEXT = 64;

const DEFAULTS: Required<FormatBytesOptions> = { units: 'si', decimals: 1 };
const RULES: Rules<typeof DEFAULTS> = {
  units: rule.oneOf('si', 'iec'),
  decimals: rule.integer({ max: 6 }),
};
const anySize = rule.number({ min: -Number.MAX_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER });

/** Formats a number of bytes, such as `'1.5 MB'`. A negative number keeps its sign. */
export function formatBytes(bytes: number, options?: FormatBytesOptions): string {
  anySize(bytes, 'bytes');
  const { units, decimals } = mergeSettings(RULES, DEFAULTS, options);
  const { base, names } = SYSTEMS[units];
  const scale = 10 ** decimals;
  const rounded = (power: number) => Math.round((Math.abs(bytes) * scale) / base ** power) / scale;
  // The unit goes by the rounded figure, so that 999,999 is 1 MB and not 1000 kB.
  let power = 0;
  while (rounded(power) >= base) power++;
  return `${Math.sign(bytes) * rounded(power)} ${names[power]}`;
}

/**
 * Parses `'512'`, `'1.5 MB'` or `'4KiB'`, in any letter case, to the nearest byte.
 *
 * @throws `CheckError` with `INVALID_BYTE_SIZE` for any other text, or a size of 8 PiB or more.
 */
export function parseBytes(text: string): number {
  if (typeof text !== 'string') refuse('text', 'text', text);
  const match = text.length <= LONGEST_TEXT && SIZE.exec(text.trim());
  if (!match) {
    throw new CheckError(
      'INVALID_BYTE_SIZE',
      "Expected a size such as '512', '1.5 MB' or '4 KiB'.",
    );
  }
  const [, whole = '', fraction = '', prefix, binary] = match;
  const power = prefix ? PREFIXES.indexOf(prefix.toLowerCase()) + 1 : 0;
  const scaled = BigInt(whole + fraction) * (binary ? 1024n : 1000n) ** BigInt(power);
  const divisor = 10n ** BigInt(fraction.length);
  const bytes = Number((scaled + divisor / 2n) / divisor);
  if (Number.isSafeInteger(bytes)) return bytes;
  throw new CheckError('INVALID_BYTE_SIZE', 'A size must be less than 8 PiB to be exact.');
}
