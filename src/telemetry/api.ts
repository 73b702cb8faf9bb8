import type * as OpenTelemetry from '@opentelemetry/api';
import { requirePeer } from '../core/optional-peer.js';

export type Api = typeof OpenTelemetry;

/** The instrumentation scope of every span and metric. */
export const SCOPE = 'plinthkit';
export const REQUEST_ID = 'plinthkit.request_id';

let api: Api | undefined;

export function loadApi(feature: string): Api {
  api ??= requirePeer<Api>('@opentelemetry/api', feature);
  return api;
}

/** It records no exception, since a message or a stack may quote the user's data. */
export function endSpan({ SpanStatusCode }: Api, span: OpenTelemetry.Span, error?: string): void {
  if (error) span.setAttribute('error.type', error).setStatus({ code: SpanStatusCode.ERROR });
  span.end();
}
