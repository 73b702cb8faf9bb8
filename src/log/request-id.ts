import { currentContext, withContext } from '../core/context.js';
import { rule } from '../core/options.js';

/**
 * Runs `work` under a request id, which reaches its log lines and its `HTTPSession` calls. It is
 * for jobs and workers; the server adapters do this for each request.
 */
export function withRequestId<Result>(id: string, work: () => Result): Result {
  const requestId = rule.text(id, 'id');
  return withContext({ requestId }, rule.function<() => Result>()(work, 'work'));
}

/** The id of the request or job that the caller is running for. */
export function currentRequestId(): string | undefined {
  return currentContext().requestId;
}
