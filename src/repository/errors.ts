import type { z } from 'zod';
import { withContext } from '../core/context.js';
import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';
import { wordIssues } from '../validation/format.js';

export type RepositoryErrorCode =
  | 'ROW_NOT_FOUND'
  | 'INVALID_INPUT'
  | 'INVALID_QUERY'
  | 'INVALID_CURSOR'
  | 'INVALID_ROW'
  | 'DUPLICATE_VALUE'
  | 'TABLE_MISMATCH';

export interface FieldIssue {
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

/** A row is missing, or a value or a query was refused. SQL failures are a `DatabaseError`. */
export class RepositoryError extends KitError<RepositoryErrorCode> {
  override name = 'RepositoryError';
  /** The fields at fault, where the code concerns fields. */
  readonly issues: readonly FieldIssue[];

  constructor(
    code: RepositoryErrorCode,
    message: string,
    issues: readonly FieldIssue[] = [],
    options?: { cause?: unknown },
  ) {
    super(code, message, options);
    this.issues = issues;
  }
}
brand(RepositoryError, 'RepositoryError');

export function invalidQuery(problem: string): RepositoryError {
  return new RepositoryError('INVALID_QUERY', `Invalid query: ${problem}`);
}

export function notFound(table: string): RepositoryError {
  return new RepositoryError('ROW_NOT_FOUND', `No such row in "${table}".`);
}

export function invalidFields(
  code: 'INVALID_INPUT' | 'INVALID_ROW',
  subject: string,
  issues: readonly FieldIssue[],
): RepositoryError {
  const lines = issues
    .slice(0, 5)
    .map(({ path, message }) => `${quoted(path.map(String).join('.'))}: ${message}`);
  return new RepositoryError(code, `Invalid ${subject}. ${lines.join('; ')}`, issues);
}

/** Free of the input, and in zod's own language. `listIssues` words them again in any other. */
export function issuesOf(error: z.ZodError, ...prefix: PropertyKey[]): FieldIssue[] {
  const issues = error.issues.map((issue) => ({ ...issue, path: [...prefix, ...issue.path] }));
  return withContext({ locale: undefined }, () => wordIssues(issues, undefined));
}

/** A name that may come from a user, made safe for a log line. */
export const quoted = (name: string): string => JSON.stringify(name.slice(0, 100));
