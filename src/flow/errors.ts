import { brand } from '../core/copies.js';
import { describeValue, KitError } from '../core/errors.js';

/** Work took longer than its `timeout`. It is also the reason of the work's signal. */
export class TimeoutError extends KitError<'TIMED_OUT'> {
  override name = 'TimeoutError';
  /** The limit, in milliseconds. */
  readonly timeout: number;

  constructor(timeout: number) {
    super('TIMED_OUT', `The work did not finish within ${timeout} ms`);
    this.timeout = timeout;
  }
}
brand(TimeoutError, 'TimeoutError');

/** The last attempt of a `Retry` returned a result that `onResult` rejects. */
export class RetryError extends KitError<'UNWANTED_RESULT'> {
  override name = 'RetryError';
  readonly attempts: number;
  readonly #lastResult: unknown;

  constructor(attempts: number, lastResult: unknown) {
    const shown = describeValue(lastResult);
    const count = attempts === 1 ? '1 attempt' : `${attempts} attempts`;
    super(
      'UNWANTED_RESULT',
      `Gave up after ${count}: onResult rejected the last result, which was ${shown}. See lastResult.`,
    );
    this.attempts = attempts;
    this.#lastResult = lastResult;
  }

  /** A getter, so that printing or logging the error does not show it. */
  get lastResult(): unknown {
    return this.#lastResult;
  }
}
brand(RetryError, 'RetryError');

export type WaitErrorCode = 'WAIT_TIMEOUT' | 'WAIT_STOPPED';

/** `waitFor` ended without the wanted outcome. If its last check threw, that is the `cause`. */
export class WaitError extends KitError<WaitErrorCode> {
  override name = 'WaitError';
  /** The checks that finished. */
  readonly checks: number;
  readonly #lastResult: unknown;

  constructor(
    code: WaitErrorCode,
    message: string,
    fields: { checks: number; lastResult?: unknown; cause?: unknown },
  ) {
    super(code, message, fields);
    this.checks = fields.checks;
    this.#lastResult = fields.lastResult;
  }

  /** A getter, so that printing or logging the error does not show it. */
  get lastResult(): unknown {
    return this.#lastResult;
  }
}
brand(WaitError, 'WaitError');
