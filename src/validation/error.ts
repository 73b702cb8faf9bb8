import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';
import { sentenceOf, wordIssues } from './format.js';
import type { IssueLike, IssueOptions, ValidationIssue } from './types.js';

const ISSUES_IN_MESSAGE = 5;

/**
 * Input was not valid. `issues` lists the problems, and the server adapters send them with a 422.
 * Built-in messages contain no values of the input.
 */
export class ValidationError extends KitError<'VALIDATION_FAILED'> {
  override name = 'ValidationError';
  /**
   * The problems, in the locale in which the error was created. `listIssues` can translate them
   * into another locale.
   */
  readonly issues: readonly ValidationIssue[];

  /** Takes zod's issues, those of other `ValidationError`s, or your own. */
  constructor(issues: readonly IssueLike[], options?: IssueOptions & { cause?: unknown }) {
    const { cause, ...rest } = options ?? {};
    const worded = wordIssues(issues, rest);
    const sentence = sentenceOf(worded.slice(0, ISSUES_IN_MESSAGE)) || 'Invalid input';
    const more = worded.length > ISSUES_IN_MESSAGE ? '; …' : '';
    super('VALIDATION_FAILED', sentence + more, { cause });
    this.issues = Object.freeze(worded);
  }
}
brand(ValidationError, 'ValidationError');
