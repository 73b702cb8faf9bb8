import type * as undici from 'undici';
import { ClosedError } from '../../core/errors.js';
import { createProxyAgent, type Pending } from './proxy.js';
import { Agent, buildConnector, type Connector } from './undici.js';

/** A dispatcher of undici 7 or 8, such as `Agent`, `ProxyAgent` or `MockAgent`. */
export interface HTTPDispatcher {
  dispatch(options: never, handler: never): unknown;
}

/** The pool that a session shares with its variants. undici unrefs the sockets that are idle. */
export class ConnectionPool {
  readonly #connecting = new Set<Pending>();
  #proxyAgent: undici.Dispatcher | undefined;
  #agent: undici.Agent | undefined;
  #inUse = 0;
  #closed = false;

  /** Pair it with `release`. */
  acquire(proxied: boolean): HTTPDispatcher {
    if (this.#closed) throw new ClosedError('HTTPSession');
    if (proxied) this.#proxyAgent ??= createProxyAgent(this.#connector(), this.#connecting);
    else this.#agent ??= new Agent({ connect: this.#connector() });
    this.#inUse++;
    return (proxied ? this.#proxyAgent : this.#agent) as HTTPDispatcher;
  }

  /** undici cannot abort a request that is still connecting, which would keep the process alive. */
  release(): void {
    if (--this.#inUse > 0 || this.#connecting.size === 0) return;
    for (const socket of this.#connecting) socket.destroy(new Error('Nobody awaits this socket'));
    this.#connecting.clear();
  }

  async close(): Promise<void> {
    this.#closed = true;
    const reason = new ClosedError('HTTPSession');
    await Promise.all([this.#agent?.destroy(reason), this.#proxyAgent?.destroy(reason)]);
  }

  #connector(): Connector {
    const connect = buildConnector({});
    return (options, callback) => {
      const socket = connect(options, (...outcome) => {
        this.#connecting.delete(socket);
        callback(...outcome);
      });
      this.#connecting.add(socket);
    };
  }
}
