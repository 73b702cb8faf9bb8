import { ClosedError } from '../../core/errors.js';
import { errorType } from '../../core/events.js';
import { now } from '../../core/waiting.js';
import type { Attempt } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { factsOf } from '../call/observe.js';
import { HTTPStatusError, recordAttempts } from '../errors.js';
import { httpRetry } from '../events.js';
import { isConsumed } from '../request/body.js';
import { partsOf } from '../response/response.js';
import { routeException } from './exceptions.js';
import { retryAfterOf } from './retry-after.js';
import { routeStatus } from './statuses.js';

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

  const asked = attempt.response && retryAfterOf(partsOf(attempt.response).headers);
  const delay =
    requested?.delay ??
    (asked === undefined ? backoff(attempt.number) : Math.min(asked, maxRetryAfter));
  if (now() + delay >= call.endsAt) giveUp(call, call.expire());
  if (!requested) {
    call.warn('A request failed and will be retried', {
      attempt: attempt.number,
      delay,
      err: error,
    });
  }
  if (httpRetry.hasSubscribers) {
    const facts = { ...factsOf(call.request), status: attempt.response?.status };
    httpRetry.publish({ ...facts, attempt: attempt.number, delay, error: errorType(error) });
  }
  return delay;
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
