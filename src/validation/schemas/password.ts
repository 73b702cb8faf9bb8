import type * as z from 'zod';
import { mergeSettings, type Rules, rule } from '../../core/options.js';
import { lengthRules, textSchema } from './text.js';

export interface PasswordOptions {
  /** In characters, not UTF-16 units. Default: 8, or 12 for a strong password. */
  min?: number | undefined;
  /** Default: 128. bcrypt reads only the first 72 bytes. */
  max?: number | undefined;
  /** Requires a lowercase letter of any script. Default: off, or on for a strong password. */
  lowercase?: boolean | undefined;
  /** Requires an uppercase letter of any script. Default: off, or on for a strong password. */
  uppercase?: boolean | undefined;
  /** Requires a digit. Default: off, or on for a strong password. */
  digit?: boolean | undefined;
  /** Requires punctuation, a symbol or an emoji. Default: off, or on for a strong password. */
  symbol?: boolean | undefined;
}

const CLASSES = [
  ['lowercase', /\p{Ll}/u],
  ['uppercase', /[\p{Lu}\p{Lt}]/u],
  ['digit', /\p{Nd}/u],
  ['symbol', /[\p{P}\p{S}]/u],
] as const;

const passwordRules: Rules<Required<PasswordOptions>> = {
  ...lengthRules,
  lowercase: rule.boolean,
  uppercase: rule.boolean,
  digit: rule.boolean,
  symbol: rule.boolean,
};

/**
 * A zod schema for a password. By default it accepts 8 to 128 characters of any kind. It leaves the
 * text unchanged.
 */
export function passwordSchema(options?: PasswordOptions): z.ZodString {
  return build(8, false, options);
}

/**
 * Like `passwordSchema`, but by default it requires 12 characters, a lowercase letter, an uppercase
 * letter, a digit and a symbol.
 */
export function strongPasswordSchema(options?: PasswordOptions): z.ZodString {
  return build(12, true, options);
}

function build(min: number, all: boolean, options: PasswordOptions | undefined): z.ZodString {
  const defaults = { min, max: 128, lowercase: all, uppercase: all, digit: all, symbol: all };
  const settings = mergeSettings(passwordRules, defaults, options);
  const requirements = CLASSES.filter(([name]) => settings[name]).map(([name, pattern]) => ({
    key: `validation.password.${name}` as const,
    isMet: (text: string) => pattern.test(text),
  }));
  return textSchema('password', settings, requirements);
}
