import { CallChain } from '../core/call-chain.js';
import { withContext } from '../core/context.js';
import type { Duration } from '../core/duration.js';
import { DRAIN_TIMEOUT } from '../core/lifecycle.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { onAbort, within } from '../core/waiting.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import { isAbortError } from './matchers.js';
import { settle } from './settled.js';
import { warnings } from './warnings.js';

export interface LoopOptions {
  /** With `false`, the first run comes after one interval. Default: true. */
  immediate?: boolean | undefined;
  /** Keeps the process alive between runs. Default: false. */
  keepAlive?: boolean | undefined;
  /** Gets the error of each failed run, and is awaited. Default: a warning is logged. */
  onError?: ((error: unknown) => unknown) | undefined;
  /** How long `close()` waits for the run in flight. Default: 30 s. */
  drainTimeout?: Duration | undefined;
  /** Stops the loop. Call `close()` as well to wait for the current run. Default: none. */
  signal?: AbortSignal | undefined;
  /** Gets the warnings. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface Loop extends AsyncDisposable {
  /** True once no further run will start. */
  readonly closed: boolean;
  /**
   * Stops the loop, aborts the current run's signal, and waits up to `drainTimeout` for that run.
   * When a run closes its own loop, it returns at once.
   */
  close(): Promise<void>;
}

interface Settings extends LoopOptions {
  readonly immediate: boolean;
  readonly keepAlive: boolean;
  readonly drainTimeout: number;
}

const defaults: Settings = { immediate: true, keepAlive: false, drainTimeout: DRAIN_TIMEOUT };

const rules: Rules<Settings> = {
  immediate: rule.boolean,
  keepAlive: rule.boolean,
  onError: rule.function(),
  drainTimeout: rule.duration({ min: 0 }),
  signal: rule.optional(rule.signal),
  logger: loggerRule,
};

/** The loops, each known by its controller, whose runs the caller is inside. */
const runs = new CallChain<AbortController>();

/**
 * Runs `work` in the background, with a pause of `interval` after each run, so runs never overlap.
 * A failed run is logged and does not stop the loop. The loop keeps the process alive between runs
 * only with `keepAlive`.
 *
 * @example
 * ```ts
 * import { startLoop } from 'plinthkit/flow';
 *
 * const loop = startLoop(exportReport, '5m');
 * // At shutdown:
 * await loop.close();
 * ```
 * @throws `OptionError` when an argument or option is invalid.
 */
export function startLoop(
  work: (signal: AbortSignal) => unknown,
  interval: Duration,
  options?: LoopOptions,
): Loop {
  rule.function()(work, 'work');
  const pause = rule.duration({ min: 0 })(interval, 'interval');
  const settings = mergeSettings(rules, defaults, options);
  const stopper = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  let running: Promise<void> | undefined;
  let drained: Promise<void> | undefined;

  const schedule = () => {
    if (stopper.signal.aborted) return;
    timer = setTimeout(start, pause);
    if (!settings.keepAlive) timer.unref();
  };
  const start = () => {
    running = runs.run(stopper, () => runOnce(work, stopper.signal, settings)).then(schedule);
  };
  const stop = () => {
    unsubscribe();
    clearTimeout(timer);
    stopper.abort(settings.signal?.reason);
  };
  const close = async () => {
    stop();
    if (!running || runs.find((loop) => loop === stopper)) return;
    drained ??= within(running, settings.drainTimeout, () =>
      warnings.warn(settings.logger, 'A loop was closed before its run had finished'),
    );
    await drained;
  };

  const unsubscribe = onAbort(settings.signal, stop);
  if (settings.signal?.aborted) stop();
  // The loop outlives the request and the database session that started it.
  withContext({ requestId: undefined, session: undefined }, settings.immediate ? start : schedule);

  return Object.freeze({
    get closed() {
      return stopper.signal.aborted;
    },
    close,
    [Symbol.asyncDispose]: close,
  });
}

async function runOnce(
  work: (signal: AbortSignal) => unknown,
  signal: AbortSignal,
  { onError, logger }: Settings,
): Promise<void> {
  // Lets `startLoop` return first, so that the run can refer to its loop.
  await undefined;
  if (signal.aborted) return;
  const run = await settle(() => work(signal));
  if (run.ok || (signal.aborted && (run.error === signal.reason || isAbortError(run.error)))) {
    return;
  }
  const handled = onError && (await settle(() => onError(run.error)));
  if (handled?.ok) return;
  warnings.warn(logger, 'A run of a loop failed', { err: run.error });
  if (handled) warnings.warn(logger, "A loop's onError failed", { err: handled.error });
}
