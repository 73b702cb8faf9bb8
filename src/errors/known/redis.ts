import type { ErrorDescription } from '../description.js';
import { isObject, type Thrown, textOf } from '../guarded.js';
import { outcome, outcomeTable } from '../outcomes.js';

const PASSING_REPLY =
  /^(?:BUSY|CLUSTERDOWN|LOADING|MASTERDOWN|MISCONF|NOREPLICAS|OOM|READONLY|TRYAGAIN|ERR max number of clients)\b/;

const byName = outcomeTable({
  SERVICE_UNAVAILABLE: ['MaxRetriesPerRequestError', 'ClusterAllFailedError'],
});

/** ioredis raises these as plain errors. */
const byMessage = outcomeTable({
  SERVICE_UNAVAILABLE: [
    'Connection is closed.',
    "Stream isn't writeable and enableOfflineQueue options is false",
    "Cluster isn't ready and enableOfflineQueue options is false",
    'None of startup nodes is available',
  ],
  TIMEOUT: ['Command timed out'],
});

export function describeRedis(error: Thrown): ErrorDescription | undefined {
  const message = textOf(error.message);
  if (error.name === 'ReplyError') {
    if (refusesLogin(error)) return outcome('SERVICE_UNAVAILABLE', { retryable: false });
    return outcome(PASSING_REPLY.test(message) ? 'SERVICE_UNAVAILABLE' : 'INTERNAL_ERROR');
  }
  if (message.startsWith('All sentinels are unreachable')) return outcome('SERVICE_UNAVAILABLE');
  return byName(error.name) ?? byMessage(message);
}

export function refusesLogin(error: unknown): boolean {
  return isObject(error) && /^(?:NOAUTH|WRONGPASS)\b/.test(textOf(error.message));
}
