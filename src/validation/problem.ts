import { perRelease } from '../core/copies.js';
import type { Language } from './language.js';
import type { IssueLike, IssueSource } from './types.js';
import type { Wording } from './wording.js';

/** An issue that is not worded yet. */
export interface Problem {
  readonly path: readonly PropertyKey[];
  readonly code: string;
  readonly source?: IssueSource | undefined;
  readonly wording: Wording;
  /** What it was worded in when a `ValidationError` was made of it. */
  readonly language?: Language;
}

/** Lets an issue be worded again in another language, and keeps it plain data. */
export const problemBehind = perRelease(
  'validation.problems',
  () => new WeakMap<object, Problem>(),
);

const LONGEST_NAME = 100;

/** A client chooses the names in a record and the unknown ones, at any length. */
export function clip(name: string, longest = LONGEST_NAME): string {
  if (name.length <= longest) return name;
  return `${name.slice(0, longest).replace(/[\uD800-\uDBFF]$/, '')}…`;
}

export function kitProblem(code: 'too_many_issues' | 'too_complex'): Problem {
  return { path: [], code, wording: { kind: 'kit', key: `validation.${code}` } };
}

/** An issue to make a `ValidationError` of, which words it. */
export function issueFor(problem: Problem): IssueLike {
  const issue = { message: '' };
  problemBehind.set(issue, problem);
  return issue;
}
