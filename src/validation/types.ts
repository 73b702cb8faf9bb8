import type { Translator } from '../i18n/translator.js';

/** The part of a request that an issue is about. Any other name works too. */
export type IssueSource = 'body' | 'query' | 'header' | 'params' | 'cookie' | (string & {});

/** An issue from zod, from a Standard Schema library or from your own code. */
export interface IssueLike {
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
  readonly message: string;
  readonly code?: string | undefined;
  readonly source?: IssueSource | undefined;
}

/** A `ZodError`, a `ValidationError` or anything of that shape. */
export interface WithIssues {
  readonly issues: readonly IssueLike[];
}

export interface ValidationIssue {
  readonly path: readonly PropertyKey[];
  readonly message: string;
  /** zod's code, such as `too_small`, or the one given. Otherwise `custom`. */
  readonly code: string;
  readonly source?: IssueSource;
}

export interface ListedIssue {
  source?: IssueSource;
  /** The dotted path, such as `items.0.price`. It is empty for the input as a whole. */
  field: string;
  message: string;
  code: string;
}

export interface IssueOptions {
  /**
   * The language of the messages. Default: the current locale, or else the translator's default.
   */
  locale?: string | undefined;
  /** Overrides built-in messages, and translates your messages that are keys. Default: none. */
  translator?: Translator | undefined;
  /** Where the input came from, for issues that have no source yet. Default: none. */
  source?: IssueSource | undefined;
}
