import type { Socket } from 'node:net';
import type * as undici from 'undici';
// undici's entry point would install a global dispatcher, and so change the process's own fetch.
// @ts-expect-error: undici has types for its entry point only
import untypedConnector from 'undici/lib/core/connect.js';
// @ts-expect-error: as above
import UntypedAgent from 'undici/lib/dispatcher/agent.js';
import { ClosedError } from '../core/errors.js';
import { createProxyAgent, type Pending } from './proxy.js';

/** A dispatcher of undici 7 or 8, such as `Agent`, `ProxyAgent` or `MockAgent`. */
export interface HTTPDispatcher {
  dispatch(options: never, handler: never): unknown;
}

const Agent: typeof undici.Agent = UntypedAgent;
const buildConnector: (
  options: object,
) => (...args: Parameters<undici.buildConnector.connector>) => Socket = untypedConnector;

/** The pool that a session shares with its variants. undici unrefs the sockets that are idle. */
export class Connections {
  readonly #connecting = new Set<Pending>();
  #proxyAgent: undici.Dispatcher | undefined;
  #agent: undici.Agent | undefined;
  #borrowers = 0;
  #closed = false;

  /** Pair it with `giveBack`. */
  borrow(proxied: boolean): HTTPDispatcher {
    if (this.#closed) throw new ClosedError('HTTPSession');
    if (proxied) this.#proxyAgent ??= createProxyAgent(this.#connector(), this.#connecting);
    else this.#agent ??= new Agent({ connect: this.#connector() });
    this.#borrowers++;
    return (proxied ? this.#proxyAgent : this.#agent) as HTTPDispatcher;
  }

  /** undici cannot abort a request that is still connecting, which would keep the process alive. */
  giveBack(): void {
    if (--this.#borrowers > 0 || this.#connecting.size === 0) return;
    for (const socket of this.#connecting) socket.destroy(new Error('Nobody awaits this socket'));
    this.#connecting.clear();
  }

  async close(): Promise<void> {
    this.#closed = true;
    const reason = new ClosedError('HTTPSession');
    await Promise.all([this.#agent?.destroy(reason), this.#proxyAgent?.destroy(reason)]);
  }

  #connector(): undici.buildConnector.connector {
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
