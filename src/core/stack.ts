// An error that is made in a timer or a socket's listener has none of the user's code in its stack.

const withoutCaller = new WeakSet<object>();

export function callerless<Failure extends Error>(error: Failure): Failure {
  withoutCaller.add(error);
  return error;
}

/**
 * Gives such an error the stack of this call, or the one that `origin` captured. Only the first
 * call counts, since it is the nearest to the failure. The user's own errors are left alone.
 */
export function withCaller<Failure>(error: Failure, origin?: Origin): Failure {
  if (!withoutCaller.delete(error as object)) return error;
  const failure = error as Error;
  if (origin) failure.stack = origin.stack?.replace(/^.*/, () => `${failure}`) ?? `${failure}`;
  else Error.captureStackTrace(failure, withCaller);
  return error;
}

export interface Origin {
  stack?: string;
}

/** For a wait that a driver detaches from its caller, as kysely does for a stream. */
export function captureOrigin(): Origin {
  const origin = {};
  Error.captureStackTrace(origin, captureOrigin);
  return origin;
}
