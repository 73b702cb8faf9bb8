import { STATUS_CODES } from 'node:http';
import { isError } from '../../core/errors.js';
import { isRecord } from '../../core/options.js';
import { contextRule, type ErrorDescription, publicIssues } from '../description.js';
import { type Thrown, textOf } from '../guarded.js';
import { isErrorStatus, outcomeOfStatus } from '../outcomes.js';

/** An `HttpException`. Its response is written for the caller, so it is kept at any status. */
export function describeNest(error: Thrown): ErrorDescription | undefined {
  if (typeof error.getStatus !== 'function' || typeof error.getResponse !== 'function') {
    return undefined;
  }
  const status: unknown = error.getStatus();
  if (!isErrorStatus(status)) return undefined;
  const { statusCode: _status, ...fields } = fieldsOf(error.getResponse());
  const standard = STATUS_CODES[status]?.toLowerCase();
  if (textOf(fields.error).toLowerCase() === standard) delete fields.error;

  const code = takeText(fields, 'errorCode') || textOf(error.errorCode) || takeText(fields, 'code');
  const issues = issuesOf(fields.message);
  if (issues) delete fields.message;
  const message = takeText(fields, 'message') || takeText(fields, 'error');
  return {
    ...outcomeOfStatus(status),
    ...(code && { code }),
    ...(message && { message }),
    ...(issues && { issues: publicIssues(issues) }),
    ...(Object.keys(fields).length > 0 && { context: contextRule(fields, 'response') }),
  };
}

/** An error in the place of the response, or of one of its fields, was not written for the caller. */
function fieldsOf(response: unknown): Record<string, unknown> {
  const fields = Object.entries(isRecord(response) ? response : { message: response });
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined && !isError(value)));
}

/** Removes the field if it is text. What is left becomes the context. */
function takeText(fields: Record<string, unknown>, name: string): string {
  const value = fields[name];
  if (typeof value === 'string') delete fields[name];
  return textOf(value);
}

/** A validation pipe gives a list of messages, or such lists by field. */
function issuesOf(message: unknown): object[] | undefined {
  const groups = Object.entries(isRecord(message) ? message : { '': message });
  const issues = groups.flatMap(([path, texts]) =>
    Array.isArray(texts) ? texts.map((text: unknown) => ({ path, message: text })) : [undefined],
  );
  const isListed = issues.every((issue) => typeof issue?.message === 'string');
  return isListed && issues.length > 0 ? (issues as object[]) : undefined;
}
