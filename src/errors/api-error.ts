import { z } from 'zod';
import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';
import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { contextRule, headersRule, statusRule } from './description.js';
import { outcomeOfStatus } from './outcomes.js';

/** The public part of an `APIError`. */
export interface APIErrorJSON {
  status: number;
  code: string;
  description: string;
  context?: Record<string, unknown> | undefined;
}

/** Checks the JSON of an `APIError`, in an API's documentation or in its client. */
export const APIErrorSchema = z.object({
  status: z.number().int().min(400).max(599),
  code: z.string().min(1),
  description: z.string(),
  context: z.record(z.string(), z.unknown()).optional(),
});

export interface APIErrorOptions {
  /** From 400 to 599. */
  status: number;
  /** For programs to branch on. Default: the status's usual code, such as `NOT_FOUND`. */
  code?: string | undefined;
  /** Sent to the caller. Default: a general sentence for the status. */
  description?: string | undefined;
  /** Sent to the caller, as `safeSerialize` copies it. It is not redacted. Default: none. */
  context?: Readonly<Record<string, unknown>> | undefined;
  /** Logged, and never sent. Default: none. */
  logMessage?: string | undefined;
  /** Logged. It is sent only in debug mode. Default: none. */
  cause?: unknown;
  /** Whether the same request may succeed later. Default: true for 408, 429, 502, 503 and 504. */
  retryable?: boolean | undefined;
  /** Response headers, such as `www-authenticate`. Default: none. */
  headers?: Readonly<Record<string, string>> | undefined;
}

const anyText = rule.check<string>('text', (given) => typeof given === 'string');

export const apiErrorRules: Rules<Partial<APIErrorOptions>> = {
  status: rule.optional(statusRule),
  code: rule.optional(rule.text),
  description: rule.optional(anyText),
  context: rule.optional(contextRule),
  logMessage: rule.optional(anyText),
  cause: (given) => given,
  retryable: rule.optional(rule.boolean),
  headers: rule.optional(headersRule),
};

/**
 * An error that is meant for the caller of your API. The server adapters send its status, code,
 * description and context, but never its `logMessage`. Common statuses have subclasses, such as
 * `NotFoundError`.
 *
 * @example
 * ```ts
 * import { APIError } from 'plinthkit/errors';
 *
 * throw new APIError({
 *   status: 402,
 *   code: 'CARD_DECLINED',
 *   description: 'The card was declined.',
 *   logMessage: 'The fraud score was 97',
 * });
 * ```
 * @throws `OptionError` for a bad option, such as a status outside 400 to 599.
 */
export class APIError extends KitError {
  override name = 'APIError';
  readonly status: number;
  readonly description: string;
  readonly retryable: boolean;
  declare readonly context?: Readonly<Record<string, unknown>>;
  declare readonly headers?: Readonly<Record<string, string>>;
  declare readonly logMessage?: string;

  constructor(options: APIErrorOptions) {
    const given = mergeSettings(apiErrorRules, {}, options);
    const { status, code, description, retryable, cause, ...optional } = given;
    const usual = outcomeOfStatus(status ?? refuse('status', 'a whole number', status));
    super(code ?? usual.code, description || usual.message, { cause });
    this.status = usual.status;
    this.description = this.message;
    this.retryable = retryable ?? usual.retryable;
    Object.assign(this, optional);
  }

  /** Returns the fields that are safe to send. `{ ...error }` would include `logMessage`. */
  toJSON(): APIErrorJSON {
    const { status, code, description, context } = this;
    return { status, code, description, ...(context && { context }) };
  }
}
brand(APIError, 'APIError');
