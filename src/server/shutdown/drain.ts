import type { Server as HTTPServer, IncomingMessage, ServerResponse } from 'node:http';
import type { Server, Socket } from 'node:net';
import { deferred, ignore, onAbort } from '../../core/waiting.js';
import { asHttp2, resetsWritten, resetUnsent } from '../http2.js';
import { onClose } from '../on-close.js';

const SWEEP_INTERVAL = 20;

/**
 * Follows a server's connections, so that it can close without cutting a response or waiting for
 * an idle client. Node's own `close()` does both.
 */
export class ServerDrain {
  readonly #server: Server & Partial<Pick<HTTPServer, 'closeIdleConnections'>>;
  readonly #sockets = new Set<Socket>();
  readonly #responses = new Set<ServerResponse>();
  readonly #answered = deferred();
  #draining = false;

  constructor(server: Server) {
    this.#server = server;
    server.on('connection', this.#onSocket).on('secureConnection', this.#onSocket);
    server.prependListener('request', this.#onRequest);
  }

  readonly #onSocket = (socket: Socket) => {
    this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
  };

  readonly #onRequest = (_request: IncomingMessage, response: ServerResponse) => {
    if (this.#draining) response.shouldKeepAlive = false;
    this.#responses.add(response);
    onClose(response, () => this.#responses.delete(response));
  };

  /** Resolves during `drain`, when only WebSockets, event streams and the like are left. */
  get answered(): Promise<void> {
    return this.#answered.promise;
  }

  detach(): void {
    this.#server.off('connection', this.#onSocket).off('secureConnection', this.#onSocket);
    this.#server.off('request', this.#onRequest);
  }

  /** Resolves when the last connection has ended. `signal` cuts those that are left. */
  async drain(signal: AbortSignal): Promise<void> {
    const server = this.#server;
    this.#draining = true;
    // Of the requests pipelined on one connection, only the last may end it.
    const last = new Map([...this.#responses].map((response) => [response.req.socket, response]));
    for (const response of last.values()) response.shouldKeepAlive = false;

    const closeIdle = server.closeIdleConnections ?? ignore;
    const sweep = () => {
      for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
      // Node takes a connection for idle as soon as end() was called, with the body still unsent.
      if (![...this.#responses].some(isFlushing)) closeIdle.call(server);
      if ([...this.#responses].every(isEventStream)) this.#answered.resolve();
    };
    // close() calls it too.
    server.closeIdleConnections = sweep;
    const sweeping = setInterval(sweep, SWEEP_INTERVAL).unref();
    onAbort(signal, () => {
      clearInterval(sweeping);
      void this.#cut();
    });
    // The only error is that it was closed already, which is as good.
    await new Promise((resolve) => server.close(resolve));
    clearInterval(sweeping);
    server.closeIdleConnections = closeIdle;
    this.#answered.resolve();
  }

  async #cut(): Promise<void> {
    // Node's HTTP/2 client ends a body without an error if the connection only closes.
    const http2 = [...this.#responses].flatMap((response) => asHttp2(response) ?? []);
    for (const response of http2) resetUnsent(response);
    if (http2.length > 0) await resetsWritten();
    (this.#server as Partial<HTTPServer>).closeAllConnections?.();
    for (const socket of this.#sockets) socket.destroy();
  }
}

function isFlushing(response: ServerResponse): boolean {
  return response.writableEnded && response.socket?.destroyed === false;
}

function isEventStream(response: ServerResponse): boolean {
  return String(response.getHeader('content-type')).startsWith('text/event-stream');
}
