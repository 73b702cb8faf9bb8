import { brand } from '../core/copies.js';
import { isError, KitError } from '../core/errors.js';

export type RedisErrorCode =
  /** No connection could be made, or it was lost. A command in flight may have run. */
  | 'REDIS_UNAVAILABLE'
  /** No answer, or no dedicated connection, came in time. The command may still run. */
  | 'REDIS_TIMEOUT'
  /** The call cannot work on this kind of connection. Nothing was sent. */
  | 'REDIS_MISUSE';

/** A failure of the pool. Redis's own error replies are ioredis's `ReplyError` instead. */
export class RedisError extends KitError<RedisErrorCode> {
  override name = 'RedisError';
}
brand(RedisError, 'RedisError');

/** True when Redis itself answered with an error, such as WRONGTYPE. */
export function isReplyError(error: unknown): error is Error {
  return isError(error) && error.name === 'ReplyError';
}

/** True when ioredis has stopped following MOVED, ASK, TRYAGAIN or CLUSTERDOWN. */
export function isRedirectionLimit(error: unknown): boolean {
  return isError(error) && error.message.startsWith('Too many Cluster redirections');
}

export function unavailable(what: string, cause?: unknown): RedisError {
  if (!isError(cause)) return new RedisError('REDIS_UNAVAILABLE', what);
  const safe = withoutArguments(cause);
  return new RedisError('REDIS_UNAVAILABLE', `${what}: ${safe.message}`, { cause: safe });
}

/** Redis's own error replies and the kit's errors stay as they are. */
export function translated(error: unknown): Error {
  if (error instanceof KitError || isReplyError(error)) return error;
  if (isRedirectionLimit(error)) {
    return unavailable('The Redis Cluster kept redirecting, as a slot is moving or down', error);
  }
  return unavailable('The connection to Redis was lost', error);
}

export type Translate = typeof translated;

/** Like `translated`, once the pool has closed its connections itself. */
export function translatedAfterClose(error: unknown): Error {
  const failure = translated(error);
  const isLost = failure instanceof RedisError && failure.code === 'REDIS_UNAVAILABLE';
  return isLost ? unavailable('The RedisPool was closed before this call had finished') : failure;
}

export const dedicatedLost = () => unavailable('The dedicated Redis connection was lost');

export function timedOut(what: string, milliseconds: number): RedisError {
  return new RedisError('REDIS_TIMEOUT', `${what} within ${Math.ceil(milliseconds)} ms`);
}

export function misuse(message: string): RedisError {
  return new RedisError('REDIS_MISUSE', message);
}

/** ioredis attaches the failed command to its errors, with a password or cached data in it. */
export function withoutArguments(error: Error): Error {
  // Redis quotes the arguments of a command that it does not know, which may be HELLO or AUTH.
  const message = error.message.replace(/, with args beginning with:.*/s, '');
  const { code } = error as { code?: string };
  return Object.assign(new Error(message || code), { name: error.name }, code ? { code } : {});
}
