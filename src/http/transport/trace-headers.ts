import { channel } from 'node:diagnostics_channel';
import { ignore } from '../../core/waiting.js';
import type { HeaderMap } from '../request/headers.js';

// Tracing tools listen here, and append their headers even to a request that has them already.
// A server discards a trace that comes with two `traceparent` headers.
const requestCreated = channel('undici:request:create');

export const W3C_TRACE_HEADERS: readonly string[] = ['traceparent', 'tracestate', 'baggage'];

interface Protection {
  readonly names: readonly string[];
  readonly headers: HeaderMap;
  holders: number;
}

/** By the value of a trace header, since undici passes on nothing else that marks a request as ours. */
const protections = new Map<unknown, Protection>();

export const isUndiciInstrumented = () => requestCreated.hasSubscribers;

/** Keeps tools from repeating those of `names` that a request has, until the result is called. */
export function protectTraceHeaders(headers: HeaderMap, names: readonly string[]): () => void {
  const mark = names.map((name) => headers[name]).find(Boolean);
  if (!mark) return ignore;
  const protection = protections.get(mark) ?? { names, headers, holders: 0 };
  protection.holders++;
  protections.set(mark, protection);
  // Listeners run in the order of subscribing, and this one must be the last.
  requestCreated.unsubscribe(dropRepeats);
  requestCreated.subscribe(dropRepeats);
  return () => {
    if (--protection.holders === 0) protections.delete(mark);
    if (protections.size === 0) requestCreated.unsubscribe(dropRepeats);
  };
}

function dropRepeats(message: unknown): void {
  // Names and values in turn, the request's own first.
  const sent = (message as { request: { headers: unknown } }).request.headers;
  if (!Array.isArray(sent)) return;
  const protection = protections.get(sent.find((value) => protections.has(value)));
  if (!protection) return;
  const { names, headers } = protection;
  // A `tracestate` describes the `traceparent` beside it, so a tool's must not join ours.
  const taken = new Set(headers.traceparent && !headers.tracestate ? ['tracestate'] : []);
  for (let index = 0; index < sent.length; ) {
    const name = String(sent[index]).toLowerCase();
    if (taken.has(name)) sent.splice(index, 2);
    else index += 2;
    if (names.includes(name)) taken.add(name);
  }
}
