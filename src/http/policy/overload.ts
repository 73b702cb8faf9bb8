import type { Call } from '../call/call.js';
import { lasting } from './exceptions.js';
import { Turn } from './limiter.js';

/** A call's place in the concurrency limit. `refuse` gets the error that says why it was not sent. */
export function turnFor(
  call: Call,
  expiresAt: number,
  start: () => void,
  refuse: (error: Error) => void,
): Turn {
  return new Turn({
    expiresAt,
    period: call.period,
    canRetry: call.errors.length < call.options.retry.retries && expiresAt < call.endsAt,
    start,
    refuse: (why) => refuse(why === 'full' ? queueFull(call) : tooLate(call)),
  });
}

/** Not retried, since calls that wait to try again would be a second queue without a bound. */
function queueFull(call: Call): Error {
  const { maxQueued } = call.session.settings;
  const why = `the queue of the concurrency limit is full (maxQueued is ${maxQueued})`;
  return lasting(call.overloaded(why));
}

function tooLate(call: Call): Error {
  return call.overloaded('it waited too long in the queue of the concurrency limit');
}
