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

/** From its creation on, answers SIGTERM and SIGINT by running its hooks and ending the process. */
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

  get started(): boolean {
    return this.#report !== undefined;
  }

  /** The hook that was added last runs first. One added during shutdown runs next. */
  add(name: string, hook: ShutdownHook, options?: ShutdownHookOptions): this {
    rule.text(name, 'name');
    if (this.#finished) throw new ClosedError('GracefulShutdown');
    if (this.#hooks.some((other) => other.name === name)) {
      throw new OptionError('name', `there is a hook called "${name}" already`);
    }
    this.#hooks.push(toHook(name, hook, hookTimeout(options), (message) => this.#warn(message)));
    return this;
  }

  /** False if no hook of that name is waiting to run. */
  remove(name: string): boolean {
    const index = this.#hooks.findIndex((hook) => hook.name === name);
    if (index >= 0) this.#hooks.splice(index, 1)[0]?.detach();
    return index >= 0;
  }

  /** Shuts down without ending the process. The hooks run once, and this never rejects. */
  run(): Promise<ShutdownReport> {
    if (!this.#report) {
      begun.add(this);
      // Deferred, so that the first hook already sees `started`.
      this.#report = Promise.resolve().then(() => this.#runHooks());
    }
    return this.#report;
  }

  /** Gives the signals back to Node, and lets readiness recover. It runs no hook. */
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
