import type * as OpenTelemetry from '@opentelemetry/api';

export type Api = typeof OpenTelemetry;

/** The instrumentation scope of every span and metric. */
export const SCOPE = 'plinthkit';
export const REQUEST_ID = 'plinthkit.request_id';
