import { isRecord, mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import type { MessageValues } from '../i18n/placeholders.js';
import { ValidationError } from './error.js';
import { stepOf } from './labels.js';
import { issueFor } from './problem.js';
import type { IssueLike, IssueOptions } from './types.js';

export interface DetailedMessage {
  /** A text or a catalog key. Put what a user sent in `values`, not here. */
  message: string;
  /** Values for the message's placeholders. Default: none. */
  values?: MessageValues | undefined;
  /** Default: `custom`. */
  code?: string | undefined;
}

/** A text or a catalog key, alone or with values for its placeholders. */
export type FieldMessage = string | DetailedMessage;

export interface FieldErrorOptions extends IssueOptions {
  /** Default: `custom`. */
  code?: string | undefined;
}

const messageRules: Rules<DetailedMessage> = {
  message: rule.text,
  values: (given, option) =>
    isRecord(given) ? ({ ...given } as MessageValues) : refuse(option, 'an object', given),
  code: rule.optional(rule.text),
};

/**
 * Returns a `ValidationError` about one field, such as `address.city`, for you to throw. The field
 * `''` means the whole input. `message` is a text or a catalog key. Put user input in `values`,
 * never in `message`.
 *
 * @example
 * ```ts
 * import { fieldError } from 'plinthkit/validation';
 *
 * throw fieldError('amount', 'Only {count} left', { count: 2 }, { code: 'sold_out' });
 * ```
 * @throws `OptionError` for a bad argument, such as an empty message.
 */
export function fieldError(
  field: string | readonly PropertyKey[],
  message: string,
  values?: MessageValues,
  options?: FieldErrorOptions,
): ValidationError {
  const { code, ...rest } = options ?? {};
  return new ValidationError([issueAt(field, { message, values, code }, '')], rest);
}

/** Like `fieldError`, for several fields. Each field takes one message or a list of messages. */
export function fieldErrors(
  fields: Readonly<Record<string, FieldMessage | readonly FieldMessage[] | undefined>>,
  options?: IssueOptions,
): ValidationError {
  if (!isRecord(fields)) refuse('fields', 'an object of messages by field', fields);
  const issues = Object.entries(fields).flatMap(([field, messages = []]) =>
    [messages].flat().map((message) => issueAt(field, message, `fields.${field}`)),
  );
  if (issues.length === 0) refuse('fields', 'at least one message', fields);
  return new ValidationError(issues, options);
}

function issueAt(field: unknown, given: unknown, option: string): IssueLike {
  const detailed = typeof given === 'string' ? { message: given } : given;
  const { message, values, code } = mergeSettings(messageRules, { message: '' }, detailed, option);
  const text = rule.text(message, option ? `${option}.message` : 'message');
  const wording = { kind: 'author', text, values } as const;
  return issueFor({ path: pathOf(field), code: code ?? 'custom', wording });
}

function pathOf(field: unknown): PropertyKey[] {
  if (Array.isArray(field)) return [...field];
  if (typeof field !== 'string') refuse('field', 'a dotted name or a path', field);
  if (field === '') return [];
  return field.split('.').map(stepOf);
}
