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
  /** Accepts the letters of every script, which a repository's `slug()` keeps. Default: false. */
  unicode?: boolean | undefined;
}

const usernameRules: Rules<Required<UsernameOptions>> = {
  ...lengthRules,
  punctuation: rule.check(
    'ASCII punctuation',
    (given) => typeof given === 'string' && /^[!-/:-@[-`{-~]*$/.test(given),
  ),
  reserved: rule.list(rule.text),
};

const slugRules: Rules<Required<SlugOptions>> = {
  ...lengthRules,
  separator: rule.oneOf('-', '_'),
  unicode: rule.boolean,
};

/**
 * A zod schema for a username. It accepts only ASCII, so that nobody can imitate a name with
 * look-alike letters. It does not change the letter case.
 */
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

/** A zod schema for a slug, such as `summer-sale-2030`. */
export function slugSchema(options?: SlugOptions): z.ZodString {
  const defaults: Required<SlugOptions> = { min: 1, max: 100, separator: '-', unicode: false };
  const settings = mergeSettings(slugRules, defaults, options);
  const { separator, unicode } = settings;
  const pattern = unicode ? /^[\p{L}\p{N}][\p{L}\p{N}\p{M}]*$/u : /^[a-z\d]+$/;
  const isGroup = (group: string) => pattern.test(group) && group === group.toLowerCase();
  const isMet = (text: string) => text === '' || text.split(separator).every(isGroup);
  const key = unicode ? 'validation.slug.unicode' : 'validation.slug.format';
  return textSchema('slug', settings, [{ key, values: { separator }, isMet }]);
}
