import { onAbort } from '../core/waiting.js';
import { TimeoutError } from './errors.js';

interface Bounds {
  readonly timeout: number | undefined;
  readonly signals: readonly (AbortSignal | undefined)[];
  readonly timeoutError?: (timeout: number) => unknown;
}

/**
 * Runs `work` with a signal of its own, which aborts when the time is up or one of `signals` does.
 * It then rejects at once with the same reason, and drops whatever the work does later.
 */
export function bounded<Result>(
  work: (signal: AbortSignal) => Result,
  { timeout, signals, timeoutError = (limit) => new TimeoutError(limit) }: Bounds,
): Promise<Awaited<Result>> {
  return new Promise((resolve, reject) => {
    for (const signal of signals) signal?.throwIfAborted();
    const controller = new AbortController();
    const release = () => {
      clearTimeout(timer);
      for (const unsubscribe of subscriptions) unsubscribe();
    };
    const abandon = (reason: unknown) => {
      release();
      reject(reason);
      controller.abort(reason);
    };
    const timer = timeout && setTimeout(() => abandon(timeoutError(timeout)), timeout);
    const subscriptions = signals.map((signal) => onAbort(signal, () => abandon(signal?.reason)));
    const run = async () => {
      try {
        resolve(await work(controller.signal));
      } catch (error) {
        reject(error);
      }
      release();
    };
    void run();
  });
}
