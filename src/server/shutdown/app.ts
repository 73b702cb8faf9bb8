import { Server } from 'node:net';
import { fastifyInternal } from '../fastify-internals.js';
import { ServerDrain } from './drain.js';

export interface ServedApp {
  readonly server: Server;
  /** The Fastify instance, if there is one. */
  readonly instance: object;
  /** `answered` resolves when the requests in flight have their responses. */
  close(answered: Promise<unknown>): unknown;
}

/** Drains an app's server, and the second one that Fastify opens for `localhost`. */
export class AppDrain {
  readonly #app: ServedApp;
  readonly #drains: ServerDrain[];
  readonly #others: Server[];

  constructor(app: ServedApp) {
    const bindings = fastifyInternal(app.instance, 'serverBindings');
    const others: Server[] = Array.isArray(bindings) ? bindings : [];
    this.#app = app;
    this.#others = others;
    this.#drains = [app.server, ...others].map((one) => new ServerDrain(one));
    // Fastify lists a server as soon as it listens. A hook could come after its first connection.
    others.push = (...added) => {
      for (const one of added) if (one instanceof Server) this.#drains.push(new ServerDrain(one));
      return Array.prototype.push.apply(others, added);
    };
  }

  detach(): void {
    Reflect.deleteProperty(this.#others, 'push');
    for (const drain of this.#drains) drain.detach();
  }

  async drain(signal: AbortSignal): Promise<void> {
    const { server } = this.#app;
    const { close } = server;
    const drained = Promise.all(this.#drains.map((drain) => drain.drain(signal)));
    const answered = Promise.all(this.#drains.map((drain) => drain.answered));
    // The app goes on to close what its requests use, and it waits only for its first server.
    server.close = (onClosed) => {
      void drained.then(() => onClosed?.());
      return server;
    };
    try {
      // Side by side, since an app's own close() may be what ends its WebSockets.
      await Promise.all([drained, this.#app.close(answered)]);
    } finally {
      server.close = close;
    }
  }
}
