import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';
import { sentenceOf, wordIssues } from './format.js';
import type { IssueLike, IssueOptions, ValidationIssue } from './types.js';

const ISSUES_IN_MESSAGE = 5;

/** Input was refused. It holds none of the input's values. */
export class ValidationError extends KitError<'VALIDATION_FAILED'> {
  override name = 'ValidationError';
  /** In the locale that the error was made in. `listIssues` words them again in any other. */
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
