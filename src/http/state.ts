import { Lifecycle } from '../core/lifecycle.js';
import { mergeSettings } from '../core/options.js';
import { Warnings } from '../log/warnings.js';
import { Breaker } from './breaker.js';
import { Connections } from './connections.js';
import { Limiter } from './limiter.js';
import type { Layer } from './middleware.js';
import { mergeSessionHeaders, type SessionHeaders } from './session-headers.js';
import { type HTTPSettings, httpDefaults, httpRules } from './settings.js';

export interface State {
  readonly settings: HTTPSettings;
  readonly headers: SessionHeaders;
  readonly layers: readonly Layer[];
  // These two are shared with the variants that do not set them anew.
  readonly breaker: Breaker | undefined;
  readonly limiter: Limiter | undefined;
  // The rest is shared with every variant.
  readonly connections: Connections;
  readonly lifecycle: Lifecycle;
  readonly warnings: Warnings;
}

type Configured = Pick<State, 'settings' | 'headers' | 'breaker' | 'limiter'>;

export function createState(options: unknown): State {
  const connections = new Connections();
  return {
    ...configure({ settings: httpDefaults, breaker: undefined, limiter: undefined }, options),
    layers: [],
    connections,
    lifecycle: new Lifecycle('HTTPSession', () => connections.close()),
    warnings: new Warnings('plinthkit.http'),
  };
}

export function configure(current: Omit<Configured, 'headers'>, options: unknown): Configured {
  const settings = mergeSettings(httpRules, current.settings, options);
  const { circuitBreaker, concurrency } = settings;
  const given = options as Partial<HTTPSettings> | undefined;
  let { breaker, limiter } = current;
  if (given?.circuitBreaker !== undefined) {
    breaker = circuitBreaker ? new Breaker(circuitBreaker) : undefined;
  }
  if (given?.concurrency !== undefined) {
    limiter = concurrency ? new Limiter(concurrency) : undefined;
  }
  return { settings, headers: mergeSessionHeaders(settings), breaker, limiter };
}
