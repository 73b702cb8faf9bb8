import { errorType, type Facts } from '../core/events.js';
import type { Attempt } from './attempt.js';
import type { Call } from './call.js';
import { HTTPNetworkError, HTTPResponseError, HTTPStatusError } from './errors.js';
import { type HTTPCallEvent, httpAttempt, httpCall, httpRetry } from './events.js';
import { changeHeaders, filterHeaders, type HeaderChanges, headersRule } from './headers.js';
import type { Request } from './request.js';
import type { HTTPResponse } from './response.js';
import { maskUrl } from './url.js';

export function observeCall(
  call: Call,
  run: (call: Call, event: Facts<HTTPCallEvent>) => Promise<unknown>,
): Promise<unknown> {
  return httpCall.trace({ ...factsOf(call.request), attempts: 0 }, (event) => run(call, event));
}

export function observeAttempt(attempt: Attempt): Promise<HTTPResponse> {
  const { call, number } = attempt;
  let added: HeaderChanges = {};
  const addHeaders = (headers: unknown) => {
    added = headersRule(headers, 'headers', added);
  };
  const send = async (event: { status: number | undefined }) => {
    call.traceHeaders = [...new Set([...call.traceHeaders, ...Object.keys(added)])];
    try {
      const response = await attempt.transfer(withAddedHeaders(call, added));
      event.status = response.status;
      return response;
    } catch (error) {
      event.status = statusOf(error);
      throw error;
    }
  };
  const facts = { ...factsOf(call.request), attempt: number, resends: call.observedTrips++ };
  return httpAttempt.trace(facts, send, { addHeaders });
}

export function publishRetry(attempt: Attempt, error: unknown, delay: number): void {
  httpRetry.publish({
    ...factsOf(attempt.call.request),
    status: attempt.response?.status,
    attempt: attempt.number,
    delay,
    error: errorType(error),
  });
}

function factsOf({ method, origin, url }: Request) {
  return { method, origin, url: maskUrl(url), status: undefined };
}

function withAddedHeaders(call: Call, added: HeaderChanges): Request {
  // A `tracestate` describes the `traceparent` beside it, so it must not join the user's own.
  const isFree = (name: string) =>
    !call.decidesHeader(name) && !(name === 'tracestate' && call.decidesHeader('traceparent'));
  const { request } = call;
  return { ...request, headers: changeHeaders(request.headers, filterHeaders(added, isFree)) };
}

/** A missed deadline and an open circuit have a status too, but it is an earlier attempt's. */
function statusOf(error: unknown): number | undefined {
  const isOwn =
    error instanceof HTTPStatusError ||
    error instanceof HTTPResponseError ||
    error instanceof HTTPNetworkError;
  return isOwn ? error.status : undefined;
}
