import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { afterIo } from '../../core/waiting.js';
import { buildConnector, type Connector } from './undici.js';

type GiveUp = (reason: Error) => void;

/** Makes the connectors of a pool, and can give up the connections that are still on their way. */
export class Connectors {
  readonly #pending = new Set<GiveUp>();

  constructor(
    readonly timeout: number,
    /** Each socket holds its connector, and so keeps the pool within reach of `close()`. */
    readonly pool: object,
  ) {}

  direct(options: ConnectionOptions & { socketPath?: string }): Connector {
    // undici's own timeout is up to a second late.
    const connect = buildConnector({ ...options, timeout: 0 });
    return this.#watched((target, callback) => {
      // undici prefers the URL's host to `servername`, and gives a proxy's address as its name.
      const servername =
        options.servername ?? (isIP(target.servername ?? '') ? '' : target.servername);
      const socket = connect({ ...target, servername: servername ?? '' }, callback);
      return (reason) => socket.destroy(reason);
    });
  }

  /** A tunnel is pending until the TLS handshake inside it is over. */
  tunnelled(connect: Connector): Connector {
    return this.#watched((target, callback) => {
      const controller = new AbortController();
      const withSignal = { ...target, signal: controller.signal };
      connect(withSignal, callback);
      return (reason) => controller.abort(reason);
    });
  }

  abandonPending(): void {
    for (const giveUp of this.#pending) giveUp(new Error('Nobody awaits this socket'));
  }

  #watched(open: (...args: Parameters<Connector>) => GiveUp): Connector {
    return (target, callback) => {
      let failure: Error | undefined;
      const giveUp: GiveUp = (reason) => {
        if (!this.#pending.delete(giveUp)) return;
        failure = reason;
        clearTimeout(timer);
        stop(reason);
      };
      // A connector calls back only after it has returned.
      const stop = open(target, (...outcome) => {
        this.#pending.delete(giveUp);
        clearTimeout(timer);
        if (failure) callback(failure, null);
        else callback(...outcome);
      });
      // After the I/O, since a busy process may not yet have seen a connection that came in time.
      const expire = () => afterIo(() => giveUp(this.#timedOut()));
      const timer = setTimeout(expire, this.timeout).unref();
      this.#pending.add(giveUp);
    };
  }

  #timedOut(): Error {
    const error = new Error(`No connection within connectTimeout, ${this.timeout} ms`);
    return Object.assign(error, { name: 'ConnectTimeoutError', code: 'UND_ERR_CONNECT_TIMEOUT' });
  }
}
