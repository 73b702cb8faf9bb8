import { connect, type Socket } from 'node:net';
import type pg from 'pg';
import { cancelKeyOf } from './client.js';

const CANCEL_REQUEST = 80877102;

/** How long a server gets to stop a statement before its connection is given up. */
export const CANCEL_TIMEOUT = 1000;

/**
 * Asks the server to stop what `client` is running. It has its own socket, so it works on a full pool.
 * True once the server has acted on it; otherwise it might still hit a later statement.
 */
export function requestCancel(client: pg.Client): Promise<boolean> {
  const key = cancelKeyOf(client);
  if (!key) return Promise.resolve(false);
  const request = Buffer.alloc(16);
  for (const [index, field] of [request.length, CANCEL_REQUEST, ...key].entries()) {
    request.writeInt32BE(field, index * 4);
  }
  // The address in use, since the host's name may lead to several servers.
  const { remoteAddress = client.host } = client.connection.stream as Socket;
  const socket = client.host.startsWith('/')
    ? connect(`${client.host}/.s.PGSQL.${client.port}`)
    : connect(client.port, remoteAddress);
  return new Promise((resolve) => {
    const finish = (delivered: boolean) => {
      clearTimeout(timer);
      socket.destroy();
      resolve(delivered);
    };
    const timer = setTimeout(finish, CANCEL_TIMEOUT, false);
    socket.on('error', () => finish(false));
    socket.on('end', () => finish(true));
    socket.resume().write(request);
  });
}
