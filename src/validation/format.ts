import { currentLocale } from '../core/locale.js';
import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { anyTextRule } from '../i18n/settings.js';
import type { Translator } from '../i18n/translator.js';
import { collect } from './collect.js';
import { clip, problemBehind } from './problem.js';
import type { IssueOptions, ListedIssue, ValidationIssue, WithIssues } from './types.js';
import { wordAt } from './wording.js';

const LONGEST_FIELD = 500;

export const issueRules: Rules<IssueOptions> = {
  locale: anyTextRule,
  translator: rule.optional(rule.withMethods<Translator>('a Translator', 't', 'has')),
  source: rule.optional(rule.text),
};

/** Flat, capped and worded issues, each of which can be worded again. */
export function wordIssues(issues: unknown, options: IssueOptions | undefined): ValidationIssue[] {
  if (!Array.isArray(issues)) refuse('issues', 'a list', issues);
  const given = mergeSettings(issueRules, {}, options);
  return collect(issues).map((problem) => {
    const { path, code, source = given.source, language: earlier } = problem;
    const translators = new Set(earlier?.translators);
    if (given.translator) translators.add(given.translator);
    const locale = given.locale ?? currentLocale() ?? earlier?.locale;
    const language = { locale, translators: [...translators] };
    const steps = path.map((step) => (typeof step === 'string' ? clip(step) : step));
    const message = wordAt(steps, problem.wording, language);
    const issue = { path: Object.freeze(steps), message, code, ...(source && { source }) };
    problemBehind.set(issue, { ...problem, source, language });
    return Object.freeze(issue);
  });
}

/** Lists the issues of an error as `{ field, message, code, source? }`, ready to send as JSON. */
export function listIssues(error: WithIssues, options?: IssueOptions): ListedIssue[] {
  return wordIssues(error?.issues, options).map(({ source, path, message, code }) => ({
    ...(source && { source }),
    field: fieldOf(path),
    message,
    code,
  }));
}

/**
 * Groups the messages by field, as in `{ 'address.city': [messages] }`. Messages about the whole
 * input are under `''`.
 */
export function fieldMessages(error: WithIssues, options?: IssueOptions): Record<string, string[]> {
  const fields = new Map<string, Set<string>>();
  for (const { field, message } of listIssues(error, options)) {
    fields.set(field, (fields.get(field) ?? new Set<string>()).add(message));
  }
  // Unlike assignment, `fromEntries` makes `__proto__` a field like any other.
  return Object.fromEntries(Array.from(fields, ([field, messages]) => [field, [...messages]]));
}

/** Joins the issues into one line, such as `email: Invalid email address; name: Taken`. */
export function issueSentence(error: WithIssues, options?: IssueOptions): string {
  return sentenceOf(wordIssues(error?.issues, options));
}

export function sentenceOf(issues: readonly ValidationIssue[]): string {
  const clauses = issues.map(({ path, message }, index) => {
    const text = index < issues.length - 1 ? message.replace(/\.$/, '') : message;
    return path.length > 0 ? `${fieldOf(path)}: ${text}` : text;
  });
  // A line break in a field's name could forge a line of a log.
  return clauses.join('; ').replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ');
}

function fieldOf(path: readonly PropertyKey[]): string {
  return clip(path.map((step) => clip(String(step))).join('.'), LONGEST_FIELD);
}
