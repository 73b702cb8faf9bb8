import { ClosedError } from '../../core/errors.js';
import { errorType } from '../../core/events.js';
import { now } from '../../core/waiting.js';
import type { Attempt } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { factsOf } from '../call/observe.js';
import { HTTPStatusError, recordAttempts } from '../errors.js';
import { httpRetry } from '../events.js';
import { isConsumed } from '../request/body.js';
import { routeException } from './exceptions.js';
import { routeStatus } from './statuses.js';

const TIME = String.raw`\d\d:\d\d:\d\d`;
const WITH_ZONE = new RegExp(
  String.raw`^[A-Z][a-z]{2,8}, \d\d[ -][A-Z][a-z]{2}[ -](\d\d|\d{4}) ${TIME} GMT$`,
);
const ASCTIME = new RegExp(String.raw`^[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d ${TIME} \d{4}$`);

/** Returns the delay before the next attempt, or throws what the caller gets. */
export function planRetry(attempt: Attempt, thrown: unknown): number {
  const { call, retryRequest } = attempt;
  const requested = retryRequest?.error === thrown ? retryRequest : undefined;
  const error = requested?.error.cause ?? thrown;
  call.errors.push(error);

  const { retries, backoff, maxRetryAfter } = call.options.retry;
  const possible = attempt.number <= retries && !call.expired && !isConsumed(call.request.body);
  if (!possible || !(requested || (isRetried(attempt, error) && isSafeToRepeat(attempt)))) {
    giveUp(call, error);
  }

  const asked = parseRetryAfter(attempt.response?.headers.get('retry-after'));
  const delay =
    requested?.delay ??
    (asked === undefined ? backoff(attempt.number) : Math.min(asked, maxRetryAfter));
  if (now() + delay >= call.endsAt) giveUp(call, call.expire());
  if (!requested) warn(attempt, error, delay);
  if (httpRetry.hasSubscribers) {
    const facts = { ...factsOf(call.request), status: attempt.response?.status };
    httpRetry.publish({ ...facts, attempt: attempt.number, delay, error: errorType(error) });
  }
  return delay;
}

function warn({ call, number }: Attempt, err: unknown, delay: number): void {
  const { method, url } = factsOf(call.request);
  const { warnings, settings } = call.session;
  const fields = { method, url, attempt: number, delay, err };
  warnings.warn(settings.logger, 'A request failed and will be retried', fields);
}

function isRetried({ call, failure }: Attempt, error: unknown): boolean {
  if (error instanceof ClosedError) return false;
  const { statuses, exceptions } = call.session.settings;
  // A status error from another call, made by a middleware, says nothing about this one's status.
  const route =
    error === failure && error instanceof HTTPStatusError
      ? routeStatus(statuses, error.status)
      : routeException(exceptions, error);
  return route === 'retry';
}

function isSafeToRepeat({ call, mayHaveBeenSent }: Attempt): boolean {
  const { method, headers } = call.request;
  return (
    !mayHaveBeenSent || call.options.retry.methods.includes(method) || !!headers['idempotency-key']
  );
}

export function giveUp(call: Call, error: unknown): never {
  recordAttempts(error, Object.freeze([...call.errors]));
  throw error;
}

/** The milliseconds that a `Retry-After` header asks for, or `undefined` if it is malformed. */
export function parseRetryAfter(header: string | null | undefined): number | undefined {
  const text = header?.trim() ?? '';
  if (/^\d+$/.test(text)) return Number(text) * 1000;
  // Date.parse alone would find a date in "-1" or "1.5", and read asctime as local time.
  const date = ASCTIME.test(text) ? `${text} GMT` : WITH_ZONE.test(text) ? text : '';
  const time = Date.parse(date);
  return Number.isNaN(time) ? undefined : Math.max(0, time - Date.now());
}
