import { HTTPNetworkError, HTTPResponseError, HTTPStatusError } from '../errors.js';
import { httpAttempt } from '../events.js';
import {
  changeHeaders,
  filterHeaders,
  type HeaderChanges,
  headersRule,
} from '../request/headers.js';
import type { Request } from '../request/request.js';
import { maskUrl } from '../request/url.js';
import type { HTTPResponse } from '../response/response.js';
import type { Call } from './call.js';

export function observeAttempt(
  call: Call,
  attempt: number,
  send: (request: Request) => Promise<HTTPResponse>,
): Promise<HTTPResponse> {
  let added: HeaderChanges = {};
  const addHeaders = (headers: unknown) => {
    added = headersRule(headers, 'headers', added);
  };
  const traced = async (event: { status: number | undefined }) => {
    call.traceHeaders = [...new Set([...call.traceHeaders, ...Object.keys(added)])];
    try {
      const response = await send(withAddedHeaders(call, added));
      event.status = response.status;
      return response;
    } catch (error) {
      event.status = statusOf(error);
      throw error;
    }
  };
  const facts = { ...factsOf(call.request), attempt, resends: call.sendCount++ };
  return httpAttempt.trace(facts, traced, { addHeaders });
}

export function factsOf({ method, origin, url }: Request) {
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
