import type { ErrorDescription } from '../description.js';
import { isObject, type Thrown, textOf } from '../guarded.js';
import { outcome, outcomeTable } from '../outcomes.js';
import { describeSystem, isTransientStatus } from './network.js';

const THROTTLED = /Throttl|LimitExceeded|ThroughputExceeded|^SlowDown$|^TooManyRequests/;

const byName = outcomeTable({
  CONFLICT: ['ConditionalCheckFailedException', 'PreconditionFailed'],
  CONCURRENT_UPDATE: ['ConditionalRequestConflict', 'TransactionConflictException'],
  SERVICE_UNAVAILABLE: ['PriorRequestNotComplete', 'TransactionInProgressException'],
  TIMEOUT: ['RequestTimeout', 'RequestTimeoutException'],
});

/** Version 3 of the SDK. Its 403 and 404 are about the service's own role, bucket or key. */
export function describeAws(error: Thrown): ErrorDescription | undefined {
  const { name, $metadata, $retryable } = error;
  if (!isObject($metadata)) return undefined;
  const status = $metadata.httpStatusCode;
  // The SDK adds `$metadata` to whatever passes through its retries, bugs included.
  if (status === undefined && error.$fault === undefined) return describeSystem(error);
  const throttled = isObject($retryable) && $retryable.throttling === true;
  if (throttled || status === 429 || THROTTLED.test(textOf(name))) {
    return outcome('SERVICE_UNAVAILABLE');
  }
  const retryable = isObject($retryable) || isTransientStatus(status);
  return byName(name) ?? outcome('UPSTREAM_ERROR', { retryable });
}
