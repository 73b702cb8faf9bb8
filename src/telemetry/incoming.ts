import { currentContext } from '../core/context.js';
import { errorType } from '../core/events.js';
import { isRecord, refuse, rule } from '../core/options.js';
import { endSpan, loadApi, REQUEST_ID, SCOPE } from './api.js';

/** Node's `request.headers`, or those of a fetch `Request`. Names ignore case. */
export type IncomingHeaders = Headers | Readonly<Record<string, string | string[] | undefined>>;

/**
 * Runs `work` in a server span that continues the trace in `headers`, or starts one if they hold
 * none. `name` should be a route such as `GET /orders/:id`, not a path.
 */
export async function continueTrace<Result>(
  name: string,
  headers: IncomingHeaders,
  work: () => Result,
): Promise<Awaited<Result>> {
  rule.text(name, 'name');
  rule.function()(work, 'work');
  const carrier = byLowerCaseName(headers);
  const api = loadApi('continueTrace()');
  // Not the active context, which may be left over from whatever opened the socket.
  const caller = api.propagation.extract(api.ROOT_CONTEXT, carrier);
  const span = api.trace.getTracer(SCOPE).startSpan(name, { kind: api.SpanKind.SERVER }, caller);
  const { requestId } = currentContext();
  if (requestId) span.setAttribute(REQUEST_ID, requestId);
  let failure: string | undefined;
  try {
    return await api.context.with(api.trace.setSpan(caller, span), work);
  } catch (error) {
    failure = errorType(error);
    throw error;
  } finally {
    endSpan(api, span, failure);
  }
}

function byLowerCaseName(headers: unknown): Record<string, unknown> {
  if (isRecord(headers)) {
    const entries = Object.entries(headers);
    return Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value]));
  }
  // By shape, because frameworks bring their own Headers class.
  const given = headers as Headers | null | undefined;
  if (typeof given?.get !== 'function' || typeof given.entries !== 'function') {
    refuse('headers', 'an object or Headers', headers);
  }
  return Object.fromEntries(given.entries());
}
