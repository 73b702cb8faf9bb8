import { mergeSettings, type Rules, refuse, rule } from '../../core/options.js';
import { type KeyFunction, nameRule } from '../settings.js';
import { MAX_TAGS } from '../store/entry-ref.js';

/** Any zod schema. */
export interface ResultSchema {
  safeParse(value: unknown): { success: boolean };
}

export interface CachedOptions<Args extends unknown[], Result, This = unknown> {
  /** Picks what identifies a call, in place of all its arguments. A `function` also gets `this`. */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /** Up to 64 names under which `invalidateTags` finds the entry. */
  tags?: readonly string[] | ((this: This, ...args: Args) => readonly string[]) | undefined;
  /** An entry that fails it is a miss. It only checks: a result is never stripped or transformed. */
  schema?: ResultSchema | undefined;
  /** Return true to pass a result on without storing it. */
  unless?: ((this: This, result: Result, ...args: Args) => boolean) | undefined;
}

export type Loader = (this: unknown, ...args: unknown[]) => unknown;

/** What the user said about one cached function, with its types erased. */
export interface Definition {
  readonly name: string;
  readonly key?: KeyFunction;
  readonly tags?: Loader;
  readonly schema?: ResultSchema;
  readonly unless?: Loader;
}

const tagList = rule.list(rule.text);

const optionRules: Rules<Omit<Definition, 'name'>> = {
  key: rule.function(),
  tags: (given, option) => {
    if (typeof given === 'function') return given as Loader;
    const tags = tagList(given, option);
    if (tags.length > MAX_TAGS) refuse(option, `at most ${MAX_TAGS} tags`, tags.length);
    return () => tags;
  },
  schema: rule.withMethods('a zod schema', 'safeParse'),
  unless: rule.function(),
};

export function define(name: string, options: unknown): Definition {
  return { name: nameRule(name, 'name'), ...mergeSettings(optionRules, {}, options) };
}
