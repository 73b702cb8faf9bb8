import { createConnection, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectSecurely } from 'node:tls';
import { AbstractConnector, type RedisOptions } from 'ioredis';

const READ_SIZE = 64 * 1024;

/**
 * Opens the socket to a single server. Node would allocate 64 KiB for each read and pass it through
 * a stream, which is a sixteenth of a round trip on loopback. This reads into one buffer.
 */
export class Connector extends AbstractConnector {
  readonly #options: RedisOptions;

  constructor(options: unknown) {
    super((options as RedisOptions).disconnectTimeout ?? 0);
    this.#options = options as RedisOptions;
  }

  async connect(): Promise<Socket> {
    this.connecting = true;
    // An error that comes before ioredis listens would otherwise be unhandled.
    this.stream = openSocket(this.#options).once('error', (error) => {
      this.firstError = error;
    });
    return this.stream;
  }
}

/** It heeds `path` too, which a user may give to `client.duplicate`. */
function openSocket({ host, port = 6379, family, path, tls }: RedisOptions): Socket {
  const address = path ? { path } : { host, port, family };
  if (tls) return connectSecurely({ ...address, ...(tls as ConnectionOptions) });
  const buffer = Buffer.allocUnsafe(READ_SIZE);
  const callback = (length: number) => {
    // A copy, since ioredis's replies are slices of what it is given.
    const chunk = Buffer.allocUnsafe(length);
    buffer.copy(chunk, 0, 0, length);
    socket.emit('data', chunk);
    return true;
  };
  const socket = createConnection({ ...address, onread: { buffer, callback } });
  return socket;
}
