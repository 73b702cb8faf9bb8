import { AsyncResource } from 'node:async_hooks';
import { type Channel, channel } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import { currentContext } from './context.js';
import { isError, KitError } from './errors.js';
import { now } from './waiting.js';

export interface KitEvent {
  /** The id of the request that caused the event, if there is one. */
  readonly requestId: string | undefined;
}

/** Something that takes time. It is published when it ends. */
export interface OperationEvent extends KitEvent {
  /** In milliseconds. */
  readonly duration: number;
  /** The code or class name of the failure. Never the error itself, which may quote data. */
  readonly error: string | undefined;
}

/** Published just before an operation starts. Call its functions synchronously, in the listener. */
export interface OperationStart<Event> {
  /** The object that is published at the end. Its results are not filled in yet. */
  readonly event: Event;
  /**
   * Runs the operation in a context of your choice, such as a trace span. `wrapper` must call `run`
   * synchronously. The operation runs exactly once, even if `wrapper` misbehaves.
   */
  wrap(wrapper: (run: () => void) => void): void;
  /** Calls `listener` when this operation ends, even if you have unsubscribed by then. */
  onEnd(listener: (event: Event) => void): void;
}

// These two are here because telemetry may not import from server.

/** One incoming request, until its response has ended. `error` is set for a 5xx or a cut response. */
export interface ServerRequestEvent extends OperationEvent {
  readonly method: string;
  readonly scheme: 'http' | 'https';
  /** Its first 500 characters, without the query. */
  readonly path: string;
  /** Such as `/orders/:id`. `undefined` if none matched. */
  readonly route: string | undefined;
  /** `undefined` if the caller left before the answer. */
  readonly status: number | undefined;
}

export interface ServerRequestStart extends OperationStart<ServerRequestEvent> {
  /** All request headers, by lower-case name. They include cookies and credentials. */
  headers(): Readonly<Record<string, string | string[] | undefined>>;
  /**
   * Node's request and response. Their listeners run outside the context that `wrap` sets. The list
   * is empty under Hono.
   */
  streams(): readonly EventEmitter[];
}

/** What a client says about an event. The work of an operation fills in its results. */
export type Facts<Event, Added = OperationEvent> = {
  -readonly [Name in Exclude<keyof Event, keyof Added>]: Event[Name];
};

export const CHANNEL_PREFIX = 'plinthkit:';

/**
 * Check `hasSubscribers` before building an event, and keep the closures of the observed path in a
 * function of their own: V8 allocates what they capture on entry, whichever branch is taken.
 */
abstract class KitChannel {
  protected readonly channel: Channel;

  constructor(name: string) {
    this.channel = channel(CHANNEL_PREFIX + name);
  }

  get hasSubscribers(): boolean {
    return this.channel.hasSubscribers;
  }
}

/** For what happens at one moment. */
export class EventChannel<Event extends KitEvent> extends KitChannel {
  publish(facts: Facts<Event, KitEvent>): void {
    this.channel.publish({ requestId: currentContext().requestId, ...facts });
  }

  /** A `publish` for timers and shared sockets, which run in some other caller's context. */
  boundToCaller(): (facts: Facts<Event, KitEvent>) => void {
    return AsyncResource.bind((facts) => this.publish(facts));
  }

  /** For what no one request has caused. */
  publishShared(facts: Facts<Event, KitEvent>): void {
    this.channel.publish({ requestId: undefined, ...facts });
  }
}

/**
 * Publishes the end of an operation under its name, and its start under `<name>:start`. Only the
 * first is checked for subscribers, where Node's `tracingChannel` would check five channels.
 */
export class OperationChannel<Event extends OperationEvent> extends KitChannel {
  readonly #start: Channel;

  constructor(name: string) {
    super(name);
    this.#start = channel(`${CHANNEL_PREFIX}${name}:start`);
  }

  /** Starts `work` in this same tick. `controls` are further functions for the start's listeners. */
  trace<Result>(
    facts: Facts<Event>,
    work: (event: Facts<Event>) => Result | PromiseLike<Result>,
    controls?: object,
  ): Promise<Result> {
    const { requestId } = currentContext();
    const event = { ...facts, requestId, duration: 0, error: undefined as string | undefined };
    const wrappers: ((run: () => void) => void)[] = [];
    const endListeners: ((event: unknown) => void)[] = [];
    const wrap = (wrapper: (run: () => void) => void) => void wrappers.push(wrapper);
    const onEnd = (listener: (event: unknown) => void) => void endListeners.push(listener);
    this.#start.publish({ ...controls, event, wrap, onEnd });

    const measure = async () => {
      const startedAt = now();
      try {
        return await work(event);
      } catch (error) {
        event.error = errorType(error);
        throw error;
      } finally {
        event.duration = now() - startedAt;
        for (const listener of endListeners) isolated(listener, event);
        this.channel.publish(event);
      }
    };
    let result: Promise<Result> | undefined;
    const run = () => {
      while (!result) {
        const wrapper = wrappers.shift();
        if (wrapper) isolated(wrapper, run);
        else result = measure();
      }
    };
    run();
    return result as Promise<Result>;
  }
}

/** As in Node's own channels, a subscriber's error is uncaught, and never reaches the publisher. */
function isolated<Argument>(subscriber: (argument: Argument) => void, argument: Argument): void {
  try {
    subscriber(argument);
  } catch (error) {
    process.nextTick(() => {
      throw error;
    });
  }
}

/** Names the kind of a failure, with nothing of its data. */
export function errorType(error: unknown): string {
  try {
    if (!isError(error)) return '_OTHER';
    const { name } = error;
    const type =
      error instanceof KitError ? error.code : name === 'Error' ? error.constructor.name : name;
    return typeof type === 'string' && /^[\w.-]{1,64}$/.test(type) ? type : '_OTHER';
  } catch {
    return '_OTHER';
  }
}
