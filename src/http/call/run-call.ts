import { OptionError } from '../../core/errors.js';
import type { Facts } from '../../core/events.js';
import { withCaller } from '../../core/stack.js';
import { deferred, ignore, now, onAbort, within } from '../../core/waiting.js';
import { HTTPStatusError } from '../errors.js';
import { type HTTPCallEvent, httpCall } from '../events.js';
import { giveUp, planRetry } from '../policy/retry.js';
import { toFetchResponse } from '../response/fetch-response.js';
import { HTTPResponse, partsOf } from '../response/response.js';
import { ResponseStream, type StreamSettings } from '../response/stream.js';
import type { State } from '../state.js';
import { Attempt } from './attempt.js';
import { Call } from './call.js';
import { factsOf } from './observe.js';

/** The entry point of every request. */
export function runCall<Result>(
  session: State,
  method: string,
  url: unknown,
  options: unknown,
  stream?: StreamSettings,
): Promise<Result> {
  try {
    const call = new Call(session, method, url, options, stream);
    if (!httpCall.hasSubscribers) return runAttempts(call);
    const facts = { ...factsOf(call.request), attempts: 0 };
    return httpCall.trace(facts, (event) => runAttempts(call, event));
  } catch (error) {
    return Promise.reject(error);
  }
}

/** This is an async loop, so that it runs every attempt in the caller's ambient context. */
async function runAttempts<Result>(call: Call, event?: Facts<HTTPCallEvent>): Promise<Result> {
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
        return (stream ? toStream(attempt, result, stream) : result) as Result;
      } catch (error) {
        signal?.throwIfAborted();
        call.sent ||= attempt.mayHaveBeenSent;
        try {
          delay = planRetry(attempt, withCaller(error));
        } catch (last) {
          if (!stream?.asFetch || !failedByStatus(attempt, error)) throw last;
          return toStream(attempt, attempt.response, stream) as Result;
        }
      } finally {
        attempt.end();
        if (event) Object.assign(event, { attempts: number, status: attempt.response?.status });
      }
      await backOff(delay, signal, session.closed);
      session.lifecycle.assertNotReleased();
      if (now() >= call.endsAt) giveUp(call, call.expire());
    }
  } catch (error) {
    throw signal?.aborted && error === signal.reason ? error : withCaller(call.truthful(error));
  } finally {
    call.release();
    session.lifecycle.leave();
  }
}

/** Ends early if the session is closed. */
function backOff(
  delay: number,
  signal: AbortSignal | undefined,
  closed: AbortSignal,
): Promise<void> {
  const { promise, resolve } = deferred();
  const unsubscribe = onAbort(closed, resolve);
  if (closed.aborted) resolve();
  return within(promise, delay, ignore, signal).finally(unsubscribe);
}

function failedByStatus({ response, failure, retryRequest }: Attempt, error: unknown): boolean {
  if (!response) return false;
  return error === retryRequest?.error || (error === failure && error instanceof HTTPStatusError);
}

function toStream(attempt: Attempt, result: unknown, stream: StreamSettings): unknown {
  const { call } = attempt;
  // `fetch` has no other result than a response, whatever a middleware has made of it.
  const response = result instanceof HTTPResponse || !stream.asFetch ? result : attempt.response;
  if (!(response instanceof HTTPResponse)) {
    if (!stream.asFetch) return result;
    throw new OptionError('middleware', 'it must return an HTTPResponse to answer for asFetch()');
  }
  const opened = stream.asFetch
    ? toFetchResponse(response, call.request)
    : new ResponseStream(response, stream);
  call.returnedDownload = partsOf(response).download;
  return opened;
}
