import { Server } from 'node:net';
import { fastifyInternal } from '../fastify-internals.js';
import { ServerDrain } from './drain.js';

/** Drains an app that has a `server`, and the second one that Fastify opens for `localhost`. */
export class AppDrain {
  readonly #app: { close(): unknown };
  readonly #server: Server;
  readonly #drains: ServerDrain[];
  readonly #others: Server[];

  constructor(app: { close(): unknown }, server: Server) {
    const bindings = fastifyInternal(app, 'serverBindings');
    const others: Server[] = Array.isArray(bindings) ? bindings : [];
    this.#app = app;
    this.#server = server;
    this.#others = others;
    this.#drains = [server, ...others].map((one) => new ServerDrain(one));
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
    const server = this.#server;
    const { close } = server;
    const drained = Promise.all(this.#drains.map((drain) => drain.drain(signal)));
    // The app goes on to close what its requests use, and it waits only for its first server.
    server.close = (onClosed) => {
      void drained.then(() => onClosed?.());
      return server;
    };
    try {
      // Side by side, since an app's own close() may be what ends its WebSockets.
      await Promise.all([drained, this.#app.close()]);
    } finally {
      server.close = close;
    }
  }
}
