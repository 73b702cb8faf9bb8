import { isRecord, refuse } from '../core/options.js';
import { builtInFields } from './built-in.js';
import { isOwnKey } from './catalog.js';
import { valuesOf } from './overrides.js';
import { clip, kitProblem, type Problem, problemBehind } from './problem.js';
import { explainUnion } from './unions.js';
import type { ZodFields } from './zod-locales.js';

const MOST_ISSUES = 100;
/** Unions in a recursive schema nest as deeply as the input does. */
const DEEPEST_NESTING = 32;

/** The problems that `issues` describe, with nested ones brought to the top and a cap on all. */
export function collect(issues: readonly unknown[]): Problem[] {
  const problems = firstProblems(issues, 0);
  const listed = problems.filter((problem) => !marksCut(problem));
  if (listed.length === problems.length && listed.length <= MOST_ISSUES) return listed;
  const earlier = problems.find(marksCut);
  return [...listed.slice(0, MOST_ISSUES), { ...earlier, ...kitProblem('too_many_issues') }];
}

/** A list that was not checked to its end has such an issue, and so has one that was capped before. */
function marksCut({ wording }: Problem): boolean {
  return wording.kind === 'kit' && wording.key === 'validation.too_many_issues';
}

/** Stops one past the cap, which shows that there are more. */
function firstProblems(issues: unknown, depth: number): Problem[] {
  const problems: Problem[] = [];
  if (!Array.isArray(issues) || depth > DEEPEST_NESTING) return problems;
  for (const issue of issues) {
    for (const problem of problemsOf(issue, depth)) {
      if (problems.push(problem) > MOST_ISSUES) return problems;
    }
  }
  return problems;
}

function problemsOf(given: unknown, depth: number): Problem[] {
  const known = problemBehind.get(given as object);
  if (known) return [known];
  const issue = given as ZodFields | undefined;
  if (typeof issue?.message !== 'string') refuse('issues', 'a message in each issue', given);
  const place = {
    path: pathOf(issue.path),
    code: typeof issue.code === 'string' ? issue.code : 'custom',
    source: typeof issue.source === 'string' ? issue.source : undefined,
  };

  const key = isRecord(issue.params) ? issue.params.messageKey : undefined;
  if (isOwnKey(key)) {
    const { code, origin, minimum, maximum, inclusive } = issue;
    const values = valuesOf(issue);
    if (code !== 'custom') {
      const fields = { code, origin, minimum, maximum, inclusive };
      return [{ ...place, wording: { kind: 'kit', key, values, fields } }];
    }
    const ownCode = key.split('.').slice(1).join('_');
    return [{ ...place, code: ownCode, wording: { kind: 'kit', key, values } }];
  }

  const fields = builtInFields(issue);
  if (!fields) {
    return [
      { ...place, wording: { kind: 'author', text: issue.message, values: valuesOf(issue) } },
    ];
  }
  const parts = partsOf(issue, fields, depth + 1);
  if (!parts?.length) return [{ ...place, wording: { kind: 'zod', fields } }];
  return parts.map((part) => ({
    ...part,
    source: place.source,
    path: [...place.path, ...part.path],
  }));
}

/** The issues inside one of zod's, with paths that start at it. */
function partsOf(issue: ZodFields, fields: ZodFields, depth: number): Problem[] | undefined {
  const { code, errors, keys } = issue;
  if (code === 'invalid_union' && Array.isArray(errors)) {
    return explainUnion(errors.map((option) => firstProblems(option, depth)));
  }
  if (code === 'invalid_element') return firstProblems(issue.issues, depth);
  if (code === 'invalid_key') {
    return firstProblems(issue.issues, depth).map(({ wording: reason }) => ({
      path: [],
      code,
      wording: reason.kind === 'author' ? reason : { kind: 'zod', fields, reason },
    }));
  }
  if (code === 'unrecognized_keys' && Array.isArray(keys)) {
    return keys.slice(0, MOST_ISSUES + 1).map((key) => ({
      path: [key],
      code,
      wording: { kind: 'zod', fields: { code, keys: [clip(String(key))] } },
    }));
  }
  return undefined;
}

function pathOf(path: unknown): PropertyKey[] {
  if (!Array.isArray(path)) return typeof path === 'string' && path ? [path] : [];
  return path.map((step) => (typeof step === 'object' && step !== null ? step.key : step));
}
