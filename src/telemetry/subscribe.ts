import { type Channel, channel } from 'node:diagnostics_channel';
import { types } from 'node:util';
import { CHANNEL_PREFIX, type OperationStart } from '../core/events.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { loggerRule, type WarningLogger, Warnings } from '../log/warnings.js';
import { type KitEvents, MOMENTS, OPERATIONS } from './catalog.js';

export interface Subscription extends Disposable {
  /** Stops listening. It is safe to call more than once. */
  close(): void;
}

export interface SubscribeOptions {
  /** Gets the warnings about a listener that fails. Default: stderr. */
  logger?: WarningLogger | undefined;
}

type Listener<Message> = (message: Message) => unknown;
type Guard = <Message>(listener: Listener<Message>) => (message: Message) => void;

const START = ':start';
const NAMES = [...OPERATIONS, ...MOMENTS, ...OPERATIONS.map((name) => name + START)];

const nameRule = rule.oneOf(...NAMES);
const optionRules: Rules<SubscribeOptions> = { logger: loggerRule };
const warnings = new Warnings('plinthkit.telemetry');
// Held for good: when Node 20 collects a channel, it also forgets a newer one of the same name.
const channels = new Map(NAMES.map((name) => [name, channel(CHANNEL_PREFIX + name)]));

/**
 * Listens to one kind of event from every client and app in the process. The listener runs
 * synchronously. If it throws or rejects, a warning is logged and the operation continues.
 *
 * @example
 * ```ts
 * import { subscribe } from 'plinthkit/telemetry';
 *
 * const slowQueries = subscribe('database.statement', ({ sql, duration }) => {
 *   if (duration > 500) console.warn(sql);
 * });
 * slowQueries.close();
 * ```
 * @throws `OptionError` for an unknown event name, a listener that is not a function, or a bad
 * option.
 */
export function subscribe<Name extends keyof KitEvents>(
  name: Name,
  listener: (event: KitEvents[Name]) => unknown,
  options?: SubscribeOptions,
): Subscription {
  nameRule(name, 'name');
  const checked = rule.function<Listener<unknown>>()(listener, 'listener');
  const guard = createGuard(name, mergeSettings(optionRules, {}, options).logger);
  if (!name.endsWith(START)) return subscription([listen(name, guard(checked))]);

  const onStart = (message: unknown) => {
    const start = message as OperationStart<unknown>;
    return checked({
      ...start,
      wrap: (wrapper) => start.wrap(guard(wrapper)),
      onEnd: (onEnd) => start.onEnd(guard(onEnd)),
    } satisfies OperationStart<unknown>);
  };
  // A client looks for subscribers on the operation's own channel only.
  return subscription([listen(name, guard(onStart)), listen(name.replace(START, ''), () => {})]);
}

/** Runs each of `stops` on the first `close`. */
export function subscription(stops: (() => void)[]): Subscription {
  const close = () => {
    for (const stop of stops.splice(0)) stop();
  };
  return Object.freeze({ close, [Symbol.dispose]: close });
}

function listen(name: string, listener: (message: unknown) => void): () => void {
  const source = channels.get(name) as Channel;
  source.subscribe(listener);
  return () => source.unsubscribe(listener);
}

function createGuard(event: string, logger: WarningLogger | undefined): Guard {
  const warn = (err: unknown) => warnings.warn(logger, 'An event listener failed', { event, err });
  return (listener) => (message) => {
    try {
      const result = listener(message);
      if (types.isPromise(result)) result.catch(warn);
    } catch (error) {
      warn(error);
    }
  };
}
