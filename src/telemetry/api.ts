import type * as OpenTelemetry from '@opentelemetry/api';
import { requirePeer } from '../core/optional-peer.js';

export type Api = typeof OpenTelemetry;

/** The instrumentation scope of every span and metric. */
export const SCOPE = 'plinthkit';
export const REQUEST_ID = 'plinthkit.request_id';

export function loadApi(): Api {
  return requirePeer<Api>('@opentelemetry/api', 'enableOpenTelemetry()', () => {
    try {
      return require('@opentelemetry/api');
    } catch {}
  });
}
