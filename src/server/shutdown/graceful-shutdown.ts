import { constants } from 'node:os';
import { brand, perProcess } from '../../core/copies.js';
import { ClosedError, OptionError } from '../../core/errors.js';
import { rule } from '../../core/options.js';
import { now, sleep } from '../../core/waiting.js';
import { Warnings } from '../../log/warnings.js';
import { resetsWritten } from '../http2.js';
import { type Hook, runHook, type ShutdownHook, type ShutdownHookResult, toHook } from './hooks.js';
import {
  hookTimeout,
  type ShutdownHookOptions,
  type ShutdownOptions,
  type ShutdownSettings,
  shutdownSettings,
} from './settings.js';

export interface ShutdownReport {
  /** Whether every hook finished in time and without an error. */
  readonly ok: boolean;
  /** In the order in which they ran. */
  readonly hooks: readonly ShutdownHookResult[];
}

/** Under `npm start`, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_PERIOD = 100;

const begun = perProcess('server.shutdowns', () => new Set<Pick<GracefulShutdown, 'run'>>());

export function isShuttingDown(): boolean {
  return begun.size > 0;
}

/** A process may have several, and the first to finish must not cut the others short. */
async function exitAfterAll(own: ShutdownReport): Promise<void> {
  const reports = await Promise.all([own, ...[...begun].map((shutdown) => shutdown.run())]);
  process.exit(process.exitCode || (reports.every(({ ok }) => ok) ? 0 : 1));
}

/**
 * Shuts the process down in order. It listens for SIGTERM and SIGINT as soon as it is created. On a
 * signal it runs its hooks one by one, the last added first. Then it ends the process, with exit
 * code 1 if a hook failed or timed out.
 *
 * @example
 * ```ts
 * import { createServer } from 'node:http';
 * import { GracefulShutdown } from 'plinthkit/server';
 *
 * const server = createServer();
 * // The server finishes its requests first, and then the database closes.
 * new GracefulShutdown({ delay: '5s' }).add('db', db).add('http', server);
 * server.listen(3000);
 * ```
 * @throws `OptionError` for a bad option, or if `delay` is not shorter than `timeout`.
 */
export class GracefulShutdown {
  readonly #settings: ShutdownSettings;
  readonly #hooks: Hook[] = [];
  readonly #warnings = new Warnings('plinthkit.server');
  #firstSignal: { name: NodeJS.Signals; at: number } | undefined;
  #report: Promise<ShutdownReport> | undefined;
  #finished = false;

  constructor(options?: ShutdownOptions) {
    this.#settings = shutdownSettings(options);
    for (const signal of new Set(this.#settings.signals)) process.on(signal, this.#onSignal);
  }

  /** Whether the shutdown has begun. */
  get started(): boolean {
    return this.#report !== undefined;
  }

  /**
   * Adds a hook: a function, a Node server, a Fastify or Nest app, or anything with `close()`. The
   * hook that was added last runs first, and a hook that is added during the shutdown runs next.
   * Add a server before it takes requests.
   *
   * @example
   * ```ts
   * import { GracefulShutdown } from 'plinthkit/server';
   *
   * const shutdown = new GracefulShutdown();
   * shutdown.add('db', db);
   * shutdown.add('report', (signal) => exportReport(signal), { timeout: '5s' });
   * ```
   * @throws `OptionError` if the name is taken, or the hook or an option is not valid.
   * @throws `ClosedError` with `CLIENT_CLOSED` after the shutdown has finished.
   */
  add(name: string, hook: ShutdownHook, options?: ShutdownHookOptions): this {
    rule.text(name, 'name');
    if (this.#finished) throw new ClosedError('GracefulShutdown');
    if (this.#hooks.some((other) => other.name === name)) {
      throw new OptionError('name', `there is a hook called "${name}" already`);
    }
    this.#hooks.push(toHook(name, hook, hookTimeout(options), (message) => this.#warn(message)));
    return this;
  }

  /** Removes a hook. Returns false if no hook of that name is waiting to run. */
  remove(name: string): boolean {
    const index = this.#hooks.findIndex((hook) => hook.name === name);
    if (index >= 0) this.#hooks.splice(index, 1)[0]?.detach();
    return index >= 0;
  }

  /**
   * Runs the shutdown without ending the process. The hooks run only once, however often you call
   * it. It never rejects: the report says which hooks failed.
   *
   * @example
   * ```ts
   * import { GracefulShutdown } from 'plinthkit/server';
   *
   * const { ok, hooks } = await new GracefulShutdown().add('db', db).run();
   * ```
   */
  run(): Promise<ShutdownReport> {
    if (!this.#report) {
      begun.add(this);
      // Deferred, so that the first hook already sees `started`.
      this.#report = Promise.resolve().then(() => this.#runHooks());
    }
    return this.#report;
  }

  /**
   * Removes the signal listeners and lets `Readiness` recover, as a test needs. It runs no hook.
   */
  uninstall(): void {
    for (const signal of this.#settings.signals) process.off(signal, this.#onSignal);
    begun.delete(this);
  }

  async #runHooks(): Promise<ShutdownReport> {
    const { timeout, delay } = this.#settings;
    const deadline = now() + timeout;
    if (delay > 0) await sleep(delay);
    const hooks: ShutdownHookResult[] = [];
    for (let hook = this.#hooks.pop(); hook; hook = this.#hooks.pop()) {
      const result = await runHook(hook, deadline, this.#hooks.length);
      hook.detach();
      hooks.push(result);
      if (result.outcome === 'timeout') this.#warn(`The shutdown hook "${hook.name}" timed out`);
      if (result.outcome === 'failed') {
        this.#warn(`The shutdown hook "${hook.name}" failed`, { err: result.error });
      }
    }
    this.#finished = true;
    // The process may exit next, and a server that timed out has just reset its HTTP/2 streams.
    if (hooks.some(({ outcome }) => outcome === 'timeout')) await resetsWritten();
    return { ok: hooks.every(({ outcome }) => outcome === 'ok'), hooks };
  }

  readonly #onSignal = (name: NodeJS.Signals) => {
    const first = this.#firstSignal;
    if (!first) {
      this.#firstSignal = { name, at: now() };
      void this.run().then(exitAfterAll);
    } else if (name !== first.name || now() - first.at > ECHO_PERIOD) {
      this.#warn('A second signal cut the shutdown short', { signal: name });
      process.exit(128 + constants.signals[name]);
    }
  };

  #warn(message: string, fields?: object): void {
    this.#warnings.warn(this.#settings.logger, message, fields);
  }
}
brand(GracefulShutdown, 'GracefulShutdown');
