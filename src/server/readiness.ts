import { brand } from '../core/copies.js';
import type { Duration } from '../core/duration.js';
import { isRecord, mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { within } from '../core/waiting.js';
import { loggerRule, type WarningLogger, Warnings } from '../log/warnings.js';
import { isShuttingDown } from './shutdown/graceful-shutdown.js';

/** A client with `health()`, or a function. It fails by throwing, or giving `false` or `{ ok: false }`. */
export type HealthCheck =
  | { health(options: { signal: AbortSignal }): PromiseLike<{ readonly ok: boolean }> }
  | ((signal: AbortSignal) => unknown);

export interface ReadinessOptions {
  /** The time limit for all checks, which run in parallel. Default: 2 seconds. */
  timeout?: Duration | undefined;
  /** Gets a warning with the reason when a check fails. Default: stderr. */
  logger?: WarningLogger | undefined;
}

type Verdict = 'ok' | 'failed' | 'timeout';

/** Holds no error and no address, so it is safe to send. */
export interface ReadinessReport<Name extends string = string> {
  readonly ready: boolean;
  readonly shuttingDown: boolean;
  /** Empty once shutdown has begun. */
  readonly checks: Readonly<Partial<Record<Name, Verdict>>>;
}

interface Settings {
  timeout: number;
  logger: WarningLogger | undefined;
}

const rules: Rules<Settings> = { timeout: rule.duration(), logger: loggerRule };
const clientRule = rule.withMethods<HealthCheck>('a client with health(), or a function', 'health');
const TIMED_OUT = Symbol('timed out');

/**
 * Tells a load balancer whether this process should get requests. The process is ready while every
 * check passes and no `GracefulShutdown` has started.
 *
 * @example
 * ```ts
 * import { Readiness } from 'plinthkit/server';
 *
 * const readiness = new Readiness({ db, warmedUp: () => rows.length > 0 });
 * const { ready, checks } = await readiness.check();
 * ```
 * @throws `OptionError` for a bad option, or a check that is not a function and has no `health()`.
 */
export class Readiness<Name extends string = string> {
  readonly #checks: [name: string, check: HealthCheck][];
  readonly #settings: Settings;
  readonly #warnings = new Warnings('plinthkit.server');
  #running: Promise<[string, Verdict][]> | undefined;

  constructor(checks: Record<Name, HealthCheck>, options?: ReadinessOptions) {
    if (!isRecord(checks)) refuse('checks', 'an object of named checks', checks);
    this.#checks = Object.entries<HealthCheck>(checks).map(([name, check]) => [
      name,
      typeof check === 'function' ? check : clientRule(check, `checks.${name}`),
    ]);
    this.#settings = mergeSettings(rules, { timeout: 2000, logger: undefined }, options);
    Object.freeze(this);
  }

  /**
   * Runs all checks in parallel, and returns a report that is safe to send. It never rejects. Calls
   * that overlap share one round of checks.
   */
  async check(): Promise<ReadinessReport<Name>> {
    const verdicts = isShuttingDown() ? [] : await this.#round();
    if (isShuttingDown()) return { ready: false, shuttingDown: true, checks: {} as never };
    return {
      ready: verdicts.every(([, verdict]) => verdict === 'ok'),
      shuttingDown: false,
      checks: Object.fromEntries(verdicts) as never,
    };
  }

  #round(): Promise<[string, Verdict][]> {
    this.#running ??= Promise.all(
      this.#checks.map(async ([name, check]): Promise<[string, Verdict]> => {
        return [name, await this.#judge(name, check)];
      }),
    ).finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  async #judge(name: string, check: HealthCheck): Promise<Verdict> {
    const { timeout, logger } = this.#settings;
    const controller = new AbortController();
    const failure = await within(failureOf(check, controller.signal), timeout, () => TIMED_OUT);
    if (failure === undefined) return 'ok';
    if (typeof failure === 'object') {
      this.#warnings.warn(logger, `The readiness check "${name}" failed`, failure);
      return 'failed';
    }
    controller.abort();
    this.#warnings.warn(logger, `The readiness check "${name}" timed out`, { timeout });
    return 'timeout';
  }
}
brand(Readiness, 'Readiness');

interface Health {
  ok?: unknown;
  error?: unknown;
  primary?: Health;
}

async function failureOf(check: HealthCheck, signal: AbortSignal) {
  try {
    const result = await (typeof check === 'function' ? check(signal) : check.health({ signal }));
    const health: Health = Object(result);
    if (result !== false && health.ok !== false) return undefined;
    return { err: health.error ?? health.primary?.error };
  } catch (err) {
    return { err };
  }
}
