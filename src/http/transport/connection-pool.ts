import type * as undici from 'undici';
import { ClosedError } from '../../core/errors.js';
import { Connectors } from './connectors.js';
import { createProxyAgent, fixedProxy, proxiesFromEnv } from './proxy.js';
import { forServers, type TlsSettings } from './tls.js';
import { Agent } from './undici.js';

/** A dispatcher of undici 7 or 8, such as `Agent`, `ProxyAgent` or `MockAgent`. */
export interface HTTPDispatcher {
  dispatch(options: never, handler: never): unknown;
}

/** Variants that differ in one of these cannot share connections. */
export interface ConnectionSettings {
  readonly tls: TlsSettings | false;
  readonly proxy: string | false;
  readonly socketPath: string | false;
  readonly connectTimeout: number;
}

/** The pools of a session and its variants. A pool with neither a variant nor a socket is freed. */
export class PoolFamily {
  closed = false;
  readonly #pools = new Set<WeakRef<ConnectionPool>>();
  readonly #freed = new FinalizationRegistry<WeakRef<ConnectionPool>>((reference) =>
    this.#pools.delete(reference),
  );

  add(pool: ConnectionPool): void {
    const reference = new WeakRef(pool);
    this.#pools.add(reference);
    this.#freed.register(pool, reference);
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.#pools].map((reference) => reference.deref()?.destroy()));
  }
}

/** The connections that variants share. undici unrefs the sockets that are idle. */
export class ConnectionPool {
  readonly #settings: ConnectionSettings;
  readonly #family: PoolFamily;
  readonly #connectors: Connectors;
  #envAgent: undici.Dispatcher | undefined;
  #agent: undici.Dispatcher | undefined;
  #inUse = 0;

  constructor(settings: ConnectionSettings, family: PoolFamily) {
    this.#settings = settings;
    this.#family = family;
    this.#connectors = new Connectors(settings.connectTimeout, this);
  }

  /** Pair it with `release`. */
  acquire(proxyFromEnv: boolean): HTTPDispatcher {
    if (this.#family.closed) throw new ClosedError('HTTPSession');
    const fromEnv = proxyFromEnv && !this.#settings.proxy && !this.#settings.socketPath;
    if (fromEnv) this.#envAgent ??= this.#createAgent(true);
    else this.#agent ??= this.#createAgent(false);
    this.#inUse++;
    return (fromEnv ? this.#envAgent : this.#agent) as HTTPDispatcher;
  }

  /** undici cannot abort a request that is still connecting, which would keep the process alive. */
  release(): void {
    if (--this.#inUse === 0) this.#connectors.abandonPending();
  }

  async destroy(): Promise<void> {
    const reason = new ClosedError('HTTPSession');
    await Promise.all([this.#agent?.destroy(reason), this.#envAgent?.destroy(reason)]);
  }

  #createAgent(fromEnv: boolean): undici.Dispatcher {
    const { tls, proxy, socketPath } = this.#settings;
    const proxies = fromEnv ? proxiesFromEnv() : proxy && fixedProxy(proxy);
    if (!this.#agent && !this.#envAgent) this.#family.add(this);
    if (proxies) return createProxyAgent(proxies, tls, this.#connectors);
    const options = { ...forServers(tls), ...(socketPath && { socketPath }) };
    return new Agent({ connect: this.#connectors.direct(options) });
  }
}
