import { AsyncLocalStorage } from 'node:async_hooks';

const IDLE_BEFORE_DISABLING = 50;

interface Frame<Item> {
  /** Cleared when the frame ends: timers and sockets made inside it keep the frame reachable. */
  item: Item | undefined;
  readonly outer: Frame<Item> | undefined;
}

/** Knows what the current chain of async calls is inside of, such as a held lock or a cache load. */
export class CallChain<Item> {
  readonly #storage = new AsyncLocalStorage<Frame<Item> | undefined>();
  #running = 0;
  #idleTimer: NodeJS.Timeout | undefined;

  /** No caller in the process is inside anything. */
  get isEmpty(): boolean {
    return this.#running === 0;
  }

  /** Runs `work` inside `item`, until `work` settles. */
  async run<Result>(item: Item, work: () => Result | PromiseLike<Result>): Promise<Result> {
    const frame = this.open(item);
    try {
      return await this.inside(frame, work);
    } finally {
      this.close(frame);
    }
  }

  /** `open`, `inside` and `close` are `run` in steps, for a hot path that saves its promises. */
  open(item: Item): Frame<Item> {
    const frame = { item, outer: this.#innermost() };
    this.#running++;
    return frame;
  }

  inside<Result>(frame: Frame<Item>, work: () => Result): Result {
    return this.#storage.run(frame, work);
  }

  close(frame: Frame<Item>): void {
    frame.item = undefined;
    if (--this.#running === 0) this.#disableWhenIdle();
  }

  /** Starts background work that the current chain does not wait for. */
  outside<Result>(work: () => Result): Result {
    return this.#innermost() ? this.#storage.run(undefined, work) : work();
  }

  /** The innermost item that the caller is inside and that matches. */
  find(matches: (item: Item) => boolean): Item | undefined {
    for (let frame = this.#innermost(); frame; frame = frame.outer) {
      if (frame.item !== undefined && matches(frame.item)) return frame.item;
    }
    return undefined;
  }

  #innermost(): Frame<Item> | undefined {
    let frame = this.#running === 0 ? undefined : this.#storage.getStore();
    while (frame && frame.item === undefined) frame = frame.outer;
    return frame;
  }

  // Before Node 24, an enabled AsyncLocalStorage slows down every promise in the process.
  #disableWhenIdle(): void {
    this.#idleTimer ??= setTimeout(() => {
      this.#idleTimer = undefined;
      if (this.#running === 0) this.#storage.disable();
    }, IDLE_BEFORE_DISABLING).unref();
  }
}
