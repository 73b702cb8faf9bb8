import { OptionError } from '../core/errors.js';
import { Lifecycle } from '../core/lifecycle.js';
import { mergeSettings } from '../core/options.js';
import { ignore, onAbort } from '../core/waiting.js';
import { Warnings } from '../log/warnings.js';
import type { MiddlewareLayer } from './call/middleware.js';
import { Breaker } from './policy/breaker.js';
import { Limiter } from './policy/limiter.js';
import { mergeSessionHeaders, type SessionHeaders } from './request/session-headers.js';
import { type HTTPSettings, httpDefaults, httpRules } from './settings.js';
import { ConnectionPool, PoolFamily } from './transport/connection-pool.js';

export interface State {
  readonly settings: HTTPSettings;
  readonly headers: SessionHeaders;
  readonly layers: readonly MiddlewareLayer[];
  // These three are shared with the variants that do not set them anew.
  readonly breaker: Breaker | undefined;
  readonly limiter: Limiter | undefined;
  readonly pool: ConnectionPool;
  // The rest is shared with every variant.
  readonly pools: PoolFamily;
  readonly lifecycle: Lifecycle;
  /** Aborts when `close()` stops waiting for the calls in flight. */
  readonly closed: AbortSignal;
  readonly warnings: Warnings;
}

type Configured = Pick<State, 'settings' | 'headers' | 'breaker' | 'limiter' | 'pool' | 'pools'>;

const CONNECTION_OPTIONS = ['tls', 'proxy', 'socketPath', 'connectTimeout'] as const;

export function createState(options: unknown): State {
  const pools = new PoolFamily();
  const pool = new ConnectionPool(httpDefaults, pools);
  const initial = { settings: httpDefaults, breaker: undefined, limiter: undefined, pool, pools };
  const closing = new AbortController();
  // One subscriber that stays spares each call the adding and removing of an event listener.
  onAbort(closing.signal, ignore);
  const release = () => {
    closing.abort();
    return pools.close();
  };
  return {
    ...configure(initial, options),
    layers: [],
    lifecycle: new Lifecycle('HTTPSession', release),
    closed: closing.signal,
    warnings: new Warnings('plinthkit.http'),
  };
}

export function configure(current: Omit<Configured, 'headers'>, options: unknown): Configured {
  const settings = mergeSettings(httpRules, current.settings, options);
  const { circuitBreaker, concurrency } = settings;
  const given = options as Partial<HTTPSettings> | undefined;
  let { breaker, limiter, pool, pools } = current;
  if (given?.circuitBreaker !== undefined) {
    breaker = circuitBreaker ? new Breaker(circuitBreaker) : undefined;
  }
  if (given?.concurrency !== undefined) {
    limiter = concurrency ? new Limiter(concurrency) : undefined;
  }
  const changed = CONNECTION_OPTIONS.filter((name) => settings[name] !== current.settings[name]);
  if (changed.length > 0) {
    refuseConflicts(settings, changed);
    pool = new ConnectionPool(settings, pools);
  }
  return { settings, headers: mergeSessionHeaders(settings), breaker, limiter, pool, pools };
}

/** A dispatcher that is set later replaces these options, so that a test can put in a mock. */
function refuseConflicts(settings: HTTPSettings, changed: readonly (keyof HTTPSettings)[]): void {
  const ignored = settings.dispatcher && changed.find((name) => settings[name]);
  if (ignored) {
    const problem =
      'a dispatcher makes its own connections. Set it there, or give dispatcher: false';
    throw new OptionError(ignored, problem);
  }
  if (settings.proxy && settings.socketPath) {
    throw new OptionError('socketPath', 'give only one of proxy and socketPath');
  }
}
