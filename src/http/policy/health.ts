import { codeOf } from '../../core/matchers.js';
import { HTTPNetworkError, HTTPResponseError, HTTPTimeoutError } from '../errors.js';
import type { Health } from './breaker.js';

export function healthOfStatus(status: number): Health {
  return status < 500 ? 'healthy' : 'failing';
}

/** `share` is the part of the attempt's time that the request spent at its origin. */
export function healthAfter(error: unknown, share: number): Health {
  if (error instanceof HTTPNetworkError) return 'failing';
  if (error instanceof HTTPResponseError && error.status) return healthOfStatus(error.status);
  if (!(error instanceof HTTPTimeoutError)) return 'unknown';
  // A request that spent its time in the queue or on earlier hops proves little about this origin.
  // It counts in part, since the queue behind a silent origin leaves every request little time.
  return share >= 0.5 || codeOf(error.cause) === 'UND_ERR_CONNECT_TIMEOUT' ? 'failing' : { share };
}
