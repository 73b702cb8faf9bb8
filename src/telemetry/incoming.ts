import type { Context, Span } from '@opentelemetry/api';
import type { ServerRequestStart } from '../core/events.js';
import { type Api, REQUEST_ID } from './api.js';

/** Where OpenTelemetry's HTTP instrumentation leaves its server span for those of frameworks. */
const RPC_METADATA = 'OpenTelemetry SDK Context Key RPC_METADATA';

/** The context of the request's caller. If it has a server span already, that only gets the id. */
export function continueTrace(api: Api, start: ServerRequestStart): Context | undefined {
  const key = api.createContextKey(RPC_METADATA);
  const instrumented = api.context.active().getValue(key) as { span?: Span } | undefined;
  // Not the active context, which may be left over from whatever started the server.
  if (!instrumented) return api.propagation.extract(api.ROOT_CONTEXT, start.headers());
  instrumented.span?.setAttributes({ [REQUEST_ID]: start.event.requestId });
  return undefined;
}
