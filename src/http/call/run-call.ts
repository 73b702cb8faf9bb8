import type { Facts } from '../../core/events.js';
import { now, sleep } from '../../core/waiting.js';
import { type HTTPCallEvent, httpCall } from '../events.js';
import { giveUp, planRetry } from '../policy/retry.js';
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
        return (stream ? toStream(call, result, stream) : result) as Result;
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

function toStream(call: Call, result: unknown, stream: StreamSettings): unknown {
  if (!(result instanceof HTTPResponse)) return result;
  call.returnedDownload = partsOf(result).download;
  return new ResponseStream(result, stream);
}
