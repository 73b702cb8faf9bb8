import { ClosedError } from '../core/errors.js';
import type { Facts } from '../core/events.js';
import { now, sleep } from '../core/waiting.js';
import { Attempt } from './attempt.js';
import { isSpent } from './body.js';
import { Call } from './call.js';
import { HTTPStatusError, recordAttempts } from './errors.js';
import { type HTTPCallEvent, httpCall, httpRetry } from './events.js';
import { routeException } from './exceptions.js';
import { observeCall, publishRetry } from './observe.js';
import { HTTPResponse, partsOf } from './response.js';
import { parseRetryAfter } from './retry-after.js';
import type { State } from './state.js';
import { routeStatus } from './statuses.js';
import { ResponseStream, type StreamSettings } from './stream.js';
import { maskUrl } from './url.js';

/** Makes one call. */
export function callWithRetries(
  session: State,
  method: string,
  url: unknown,
  options: unknown,
  stream?: StreamSettings,
): Promise<unknown> {
  try {
    const call = new Call(session, method, url, options, stream);
    return httpCall.hasSubscribers ? observeCall(call, runAttempts) : runAttempts(call, undefined);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** As an async loop, it runs every attempt in the caller's ambient context. */
async function runAttempts(call: Call, event: Facts<HTTPCallEvent> | undefined): Promise<unknown> {
  const { session, stream } = call;
  const { signal } = call.options;
  session.lifecycle.enter();
  try {
    for (let number = 1; ; number++) {
      signal?.throwIfAborted();
      const attempt = new Attempt(call, number);
      let delay: number;
      try {
        const result = await attempt.run();
        return stream ? handOver(call, result, stream) : result;
      } catch (error) {
        signal?.throwIfAborted();
        delay = planRetry(attempt, error);
      } finally {
        attempt.end();
        if (event) Object.assign(event, { attempts: number, status: attempt.response?.status });
      }
      await sleep(delay, signal);
      if (now() >= call.endsAt) giveUp(call, call.expire());
    }
  } finally {
    call.release();
    session.lifecycle.leave();
  }
}

function handOver(call: Call, result: unknown, stream: StreamSettings): unknown {
  if (!(result instanceof HTTPResponse)) return result;
  call.claimed = partsOf(result).live;
  return new ResponseStream(result, stream);
}

/** Returns the delay before the next attempt, or throws what the caller gets. */
function planRetry(attempt: Attempt, thrown: unknown): number {
  const { call, retryRequest } = attempt;
  const requested = retryRequest?.error === thrown ? retryRequest : undefined;
  const error = requested?.error.cause ?? thrown;
  call.errors.push(error);

  const { retries, backoff, maxRetryAfter } = call.options.retry;
  const possible = attempt.number <= retries && !call.expired && !isSpent(call.request.body);
  if (!possible || !(requested || (isRetried(attempt, error) && isSafeToRepeat(attempt)))) {
    giveUp(call, error);
  }

  const asked = parseRetryAfter(attempt.response?.headers.get('retry-after'));
  const delay =
    requested?.delay ??
    (asked === undefined ? backoff(attempt.number) : Math.min(asked, maxRetryAfter));
  if (now() + delay >= call.endsAt) giveUp(call, call.expire());
  if (!requested) warn(attempt, error, delay);
  if (httpRetry.hasSubscribers) publishRetry(attempt, error, delay);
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

function isSafeToRepeat({ call, mayHaveLeft }: Attempt): boolean {
  const { method, headers } = call.request;
  return (
    !mayHaveLeft || call.options.retry.methods.includes(method) || !!headers['idempotency-key']
  );
}

function giveUp(call: Call, error: unknown): never {
  recordAttempts(error, Object.freeze([...call.errors]));
  throw error;
}

function warn({ call, number }: Attempt, err: unknown, delay: number): void {
  const { warnings, settings } = call.session;
  const { method, url } = call.request;
  const fields = { method, url: maskUrl(url), attempt: number, delay, err };
  warnings.warn(settings.logger, 'A request failed and will be retried', fields);
}
