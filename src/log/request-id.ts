import { currentContext, withContext } from '../core/context.js';
import { rule } from '../core/options.js';

/**
 * Runs `work` under a request id, which reaches its log lines and its `HTTPSession` calls. Use it
 * in jobs and workers. The server adapters do this for each request.
 *
 * @example
 * ```ts
 * import { withRequestId } from 'plinthkit/log';
 *
 * await withRequestId('job-42', () => exportReport());
 * ```
 * @throws `OptionError` if `id` is empty. An error of `work` passes through.
 */
export function withRequestId<Result>(id: string, work: () => Result): Result {
  const requestId = rule.text(id, 'id');
  return withContext({ requestId }, rule.function<() => Result>()(work, 'work'));
}

/** The id of the current request or job, or `undefined` outside of one. */
export function currentRequestId(): string | undefined {
  return currentContext().requestId;
}
