import type { ErrorDescription } from '../errors/index.js';
import type { MessageValues, Translator } from '../i18n/index.js';
import { type IssueLike, type ListedIssue, listIssues } from '../validation/index.js';
import { stepOf } from '../validation/labels.js';

export interface PublicError extends Omit<ErrorDescription, 'issues'> {
  readonly issues?: readonly ListedIssue[];
}

interface Invalid {
  issues?: IssueLike[];
  /** Fastify's list of Ajv's errors. */
  validation?: { keyword?: string; params?: MessageValues }[];
}

/** The description of `error` in the ambient locale. */
export function toPublicError(
  error: unknown,
  { issues, ...description }: ErrorDescription,
  translator: Translator | undefined,
): PublicError {
  const { code, message, context } = description;
  const keys = [message, `errors.${code}`];
  // Whatever the caller's language has is better than a closer match in the default one.
  const key =
    keys.find((one) => translator?.has(one, { fallback: false })) ??
    keys.find((one) => translator?.has(one));
  return {
    ...description,
    message: key && translator ? translator.t(key, context as MessageValues) : message,
    ...(issues && {
      issues: listIssues({ issues: wordable(Object(error), issues, translator) }, { translator }),
    }),
  };
}

/** A description keeps only an issue's text, but another language needs its code and limits. */
function wordable(
  error: Invalid,
  described: readonly IssueLike[],
  translator: Translator | undefined,
): IssueLike[] {
  return described.map((issue, index) => {
    // A rule may have put other issues in the place of the error's own.
    const own = error.issues?.[index];
    const isSame = own?.message === issue.message && `${own.path?.map(String)}` === `${issue.path}`;
    if (own && isSame) return own;
    const { keyword, params } = error.validation?.[index] ?? {};
    if (!keyword) return issue;
    const key = `validation.schema.${keyword}`;
    const path = issue.path?.map((step) => stepOf(String(step))) ?? [];
    return { ...issue, path, code: keyword, ...(translator?.has(key) && { message: key, params }) };
  });
}
