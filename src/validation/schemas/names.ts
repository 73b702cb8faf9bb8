import type * as z from 'zod';
import { mergeSettings, type Rules, rule } from '../../core/options.js';
import { lengthRules, textSchema } from './text.js';

export interface UsernameOptions {
  /** Default: 3. */
  min?: number | undefined;
  /** Default: 32. */
  max?: number | undefined;
  /** ASCII punctuation allowed between the first and the last character. Default: `_.-`. */
  punctuation?: string | undefined;
  /** Names to refuse, in upper or lower case. Default: none. */
  reserved?: readonly string[] | undefined;
}

export interface SlugOptions {
  /** Default: 1. */
  min?: number | undefined;
  /** Default: 100. */
  max?: number | undefined;
  /** Default: `-`. */
  separator?: '-' | '_' | undefined;
}

const usernameRules: Rules<Required<UsernameOptions>> = {
  ...lengthRules,
  punctuation: rule.check(
    'ASCII punctuation',
    (given) => typeof given === 'string' && /^[!-/:-@[-`{-~]*$/.test(given),
  ),
  reserved: rule.list(rule.text),
};

const slugRules: Rules<Required<SlugOptions>> = { ...lengthRules, separator: rule.oneOf('-', '_') };

/** ASCII only, so that no name can pass for another in a look-alike script. It keeps the case. */
export function usernameSchema(options?: UsernameOptions): z.ZodString {
  const defaults = { min: 3, max: 32, punctuation: '_.-', reserved: [] };
  const settings = mergeSettings(usernameRules, defaults, options);
  const marks = new Set(settings.punctuation);
  const reserved = new Set(settings.reserved.map((name) => name.toLowerCase()));
  return textSchema('username', settings, [
    {
      key: 'validation.username.characters',
      values: { allowed: ['A-Z', 'a-z', '0-9', ...marks].join(' ') },
      isMet: (text) => [...text.replace(/[A-Za-z\d]/g, '')].every((other) => marks.has(other)),
    },
    {
      key: 'validation.username.edges',
      isMet: (text) => !marks.has(text.charAt(0)) && !marks.has(text.slice(-1)),
    },
    { key: 'validation.username.reserved', isMet: (text) => !reserved.has(text.toLowerCase()) },
  ]);
}

/** Such as `summer-sale-2030`. */
export function slugSchema(options?: SlugOptions): z.ZodString {
  const defaults: Required<SlugOptions> = { min: 1, max: 100, separator: '-' };
  const settings = mergeSettings(slugRules, defaults, options);
  const { separator } = settings;
  const isMet = (text: string) =>
    text === '' || text.split(separator).every((group) => /^[a-z\d]+$/.test(group));
  return textSchema('slug', settings, [
    { key: 'validation.slug.format', values: { separator }, isMet },
  ]);
}
