import * as z from 'zod';
import { mergeSettings, refuse } from '../core/options.js';
import { safeParse, safeParseAsync } from './bounded/parse.js';
import { ValidationError } from './error.js';
import { issueRules } from './format.js';
import { issueFor, kitProblem } from './problem.js';
import type { IssueOptions } from './types.js';
import { englishMap } from './zod-locales.js';

/** Fewer values than this, however nested, do not exhaust the stack unless the schema is at fault. */
const MANY_VALUES = 500;

/**
 * Checks `input` against a zod schema, and returns the schema's output. Unlike `schema.parse()`, it
 * words the issues in the current locale, and it stops collecting them early on large input. For an
 * async schema, use `validateAsync`.
 *
 * @example
 * ```ts
 * import { validate } from 'plinthkit/validation';
 *
 * const user = validate(User, requestBody, { source: 'body' });
 * ```
 * @throws `ValidationError` with `VALIDATION_FAILED` if the input is not valid. Its `issues` list
 * the problems.
 * @throws `OptionError` for a bad option, or if `schema` is not a zod 4 schema.
 */
export function validate<Schema extends z.core.$ZodType>(
  schema: Schema,
  input: unknown,
  options?: IssueOptions,
): z.output<Schema> {
  const context = prepare(schema, options);
  try {
    return outputOf(safeParse(schema, input, context), options);
  } catch (error) {
    throw blameInput(error, input, options);
  }
}

/**
 * Like `validate`, for a schema with async refinements or transforms.
 *
 * @example
 * ```ts
 * import { validateAsync } from 'plinthkit/validation';
 *
 * const user = await validateAsync(User, requestBody);
 * ```
 * @throws `ValidationError` with `VALIDATION_FAILED` if the input is not valid. Its `issues` list
 * the problems.
 * @throws `OptionError` for a bad option, or if `schema` is not a zod 4 schema.
 */
export async function validateAsync<Schema extends z.core.$ZodType>(
  schema: Schema,
  input: unknown,
  options?: IssueOptions,
): Promise<z.output<Schema>> {
  const context = prepare(schema, options);
  try {
    return outputOf(await safeParseAsync(schema, input, context), options);
  } catch (error) {
    throw blameInput(error, input, options);
  }
}

function prepare(schema: z.core.$ZodType, options: IssueOptions | undefined) {
  if (!schema?._zod) refuse('schema', 'a zod 4 schema', schema);
  if (options !== undefined) mergeSettings(issueRules, {}, options);
  // zod/mini loads no locale, and would call every issue "Invalid input".
  const { localeError, customError } = z.config();
  return localeError || customError ? undefined : { error: englishMap() };
}

function outputOf<Output>(result: z.ZodSafeParseResult<Output>, options?: IssueOptions): Output {
  if (result.success) return result.data;
  throw new ValidationError(result.error.issues, options);
}

/** zod overflows the stack on deep nesting, and on some 100,000 issues from one check or record. */
function blameInput(error: unknown, input: unknown, options: IssueOptions | undefined): unknown {
  const overflowed = error instanceof RangeError && error.message.includes('call stack');
  if (!overflowed || !hasManyValues(input)) return error;
  return new ValidationError([issueFor(kitProblem('too_complex'))], { ...options, cause: error });
}

function hasManyValues(input: unknown): boolean {
  const values = [input];
  for (const value of values) {
    if (typeof value !== 'object' || value === null) continue;
    for (const inner of Object.values(value)) if (values.push(inner) > MANY_VALUES) return true;
  }
  return false;
}
