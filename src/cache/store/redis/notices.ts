import { ReplyDeadline } from '../../../core/alarm.js';
import { ignore } from '../../../core/waiting.js';
import type { Subscriber, Subscription } from '../../../redis/connection/subscriber.js';
import { timedOut } from '../../../redis/errors.js';
import type { StoreListener } from '../cache-store.js';
import { echo } from './scripts.js';
import type { Shard } from './shard.js';

/** Longer than the subscriber takes to notice a silent connection, which is another failure. */
const ECHO_TIMEOUT = 4000;

/**
 * The subscription to a store's notices. A proxy may subscribe on one server and run the scripts
 * that publish on another, so each new subscription is tested with a notice of its own.
 */
export class Notices implements Subscription {
  readonly #subscription: Subscription;
  readonly #shard: Shard;
  readonly #listener: StoreListener;
  #isTested = false;
  /** Set from when the test is sent until any notice arrives. */
  #awaitedEcho: object | undefined;
  #deafness: Error | undefined;

  constructor(subscriber: Subscriber, channel: string, shard: Shard, listener: StoreListener) {
    this.#shard = shard;
    this.#listener = listener;
    this.#subscription = subscriber.listen(channel, {
      onMessage: (message) => {
        this.#endTest();
        const subject = message.slice(1);
        if (message[0] === 'l') listener.onLeaseEnd(subject);
        if (message[0] === 'e') listener.onEntryGone(subject);
        if (message[0] === 'g') listener.onGroupGone(subject);
      },
      onDrop: () => {
        this.#endTest();
        this.#isTested = false;
        listener.onNoticesLost();
      },
    });
  }

  get active(): boolean {
    return this.#subscription.active && !this.#deafness;
  }

  get trustedUntil(): number {
    return this.#subscription.trustedUntil;
  }

  get refusal(): Error | undefined {
    return this.#deafness ?? this.#subscription.refusal;
  }

  async activate(timeout: number): Promise<void> {
    if (this.#deafness) throw this.#deafness;
    await this.#subscription.activate(timeout);
    // A test that cannot be sent shows nothing.
    if (this.active && !this.#isTested) this.#test(timeout).catch(ignore);
  }

  async #test(timeout: number): Promise<void> {
    const awaited = {};
    const giveUp = () => {
      if (this.#awaitedEcho !== awaited) return;
      this.#deafness = timedOut('A message that a script published did not arrive', ECHO_TIMEOUT);
      this.#listener.onNoticesLost();
    };
    this.#isTested = true;
    this.#awaitedEcho = awaited;
    await this.#shard.run(echo, [], timeout, 'unlessDown');
    if (this.#awaitedEcho === awaited) new ReplyDeadline(ECHO_TIMEOUT, giveUp, false);
  }

  #endTest(): void {
    this.#awaitedEcho = undefined;
    this.#deafness = undefined;
  }
}
