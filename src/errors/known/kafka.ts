import type { ErrorDescription } from '../description.js';
import { type Thrown, textOf } from '../guarded.js';
import { outcome, outcomeTable } from '../outcomes.js';

const byName = outcomeTable({
  // kafkajs marks it as not retriable because it has given up, but the brokers may come back.
  SERVICE_UNAVAILABLE: ['KafkaJSNumberOfRetriesExceeded'],
  TIMEOUT: ['KafkaJSRequestTimeoutError', 'KafkaJSTimeout', 'KafkaJSLockTimeout'],
});

export function describeKafka({ name, retriable }: Thrown): ErrorDescription | undefined {
  if (!textOf(name).startsWith('KafkaJS')) return undefined;
  const known = byName(name) ?? (retriable === true ? outcome('SERVICE_UNAVAILABLE') : undefined);
  // The base class stands for misuse, or wraps another error as its cause.
  if (known || name === 'KafkaJSNonRetriableError') return known;
  return outcome('UPSTREAM_ERROR', { retryable: false });
}
