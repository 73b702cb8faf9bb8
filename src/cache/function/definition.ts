import type { Duration } from '../../core/duration.js';
import { mergeSettings, type Rules, refuse, rule } from '../../core/options.js';
import { type KeyFunction, nameRule, ttlRule } from '../settings.js';
import { MAX_TAGS } from '../store/entry-ref.js';

/** Any zod schema. */
export interface ResultSchema {
  safeParse(value: unknown): { success: boolean };
}

export interface CachedOptions<Args extends unknown[], Result, This = unknown> {
  /**
   * Picks what identifies a call, in place of all its arguments. A `function` also gets `this`. If
   * it returns `undefined`, the call is not cached, with a warning.
   * Default: the cache's `keyFunc`, or else all arguments.
   */
  key?: ((this: This, ...args: Args) => unknown) | undefined;
  /**
   * Up to 64 names under which `invalidateTags` finds the entry, or a function of the arguments
   * that returns them. Default: none.
   */
  tags?: readonly string[] | ((this: This, ...args: Args) => readonly string[]) | undefined;
  /**
   * A synchronous zod schema. An entry that fails it is a miss. It only checks: a result is never
   * stripped or transformed. Default: none.
   */
  schema?: ResultSchema | undefined;
  /** Return true to give the caller a result without storing it. It may be async. Default: none. */
  unless?:
    | ((this: This, result: Result, ...args: Args) => boolean | PromiseLike<boolean>)
    | undefined;
  /**
   * How long an entry is fresh, or a function of the result and the arguments that returns it. A
   * number is milliseconds. If the function returns 0 or less, the result is not stored.
   * Default: the cache's `ttl`.
   */
  ttl?:
    | Duration
    | ((this: This, result: Result, ...args: Args) => Duration | PromiseLike<Duration>)
    | undefined;
}

/** `unless`, `ttl` and `schema` get `undefined` for an id that the loader's Map lacks. */
export interface CachedBatchOptions<Id, Value> extends CachedOptions<[id: Id], Value | undefined> {
  /** The most ids that one run of the loader gets. Default: 500. */
  batchSize?: number | undefined;
}

export type Loader = (this: unknown, ...args: unknown[]) => unknown;

/** What the user said about one cached function, with its types erased. */
export interface Definition {
  readonly name: string;
  readonly key?: KeyFunction;
  readonly tags?: Loader;
  readonly schema?: ResultSchema;
  readonly unless?: Loader;
  readonly ttl?: Loader;
  /** Set for `wrapMany` only. */
  readonly batchSize?: number;
}

const tagList = rule.list(rule.text);

const optionRules: Rules<Omit<Definition, 'name' | 'batchSize'>> = {
  key: rule.function(),
  tags: (given, option) => {
    if (typeof given === 'function') return given as Loader;
    const tags = tagList(given, option);
    if (tags.length > MAX_TAGS) refuse(option, `at most ${MAX_TAGS} tags`, tags.length);
    return () => tags;
  },
  schema: rule.withMethods('a zod schema', 'safeParse'),
  unless: rule.function(),
  ttl: (given, option) => {
    if (typeof given === 'function') return given as Loader;
    const ttl = ttlRule(given, option);
    return () => ttl;
  },
};

const batchRules: Rules<Omit<Definition, 'name'>> = {
  ...optionRules,
  batchSize: rule.optional(rule.integer({ min: 1 })),
};

export function define(name: string, options: unknown): Definition {
  return { name: nameRule(name, 'name'), ...mergeSettings(optionRules, {}, options) };
}

export function defineBatched(name: string, options: unknown): Definition {
  return {
    name: nameRule(name, 'name'),
    ...mergeSettings(batchRules, { batchSize: 500 }, options),
  };
}
