import { Lifecycle } from '../core/lifecycle.js';
import { mergeSettings } from '../core/options.js';
import { Warnings } from '../log/warnings.js';
import type { MiddlewareLayer } from './call/middleware.js';
import { Breaker } from './policy/breaker.js';
import { Limiter } from './policy/limiter.js';
import { mergeSessionHeaders, type SessionHeaders } from './request/session-headers.js';
import { type HTTPSettings, httpDefaults, httpRules } from './settings.js';
import { ConnectionPool } from './transport/connection-pool.js';

export interface State {
  readonly settings: HTTPSettings;
  readonly headers: SessionHeaders;
  readonly layers: readonly MiddlewareLayer[];
  // These two are shared with the variants that do not set them anew.
  readonly breaker: Breaker | undefined;
  readonly limiter: Limiter | undefined;
  // The rest is shared with every variant.
  readonly pool: ConnectionPool;
  readonly lifecycle: Lifecycle;
  readonly warnings: Warnings;
}

type Configured = Pick<State, 'settings' | 'headers' | 'breaker' | 'limiter'>;

export function createState(options: unknown): State {
  const pool = new ConnectionPool();
  return {
    ...configure({ settings: httpDefaults, breaker: undefined, limiter: undefined }, options),
    layers: [],
    pool,
    lifecycle: new Lifecycle('HTTPSession', () => pool.close()),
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
