import { connect, type Socket } from 'node:net';
import type pg from 'pg';

const CANCEL_REQUEST = 80877102;

/** How long a server gets to stop a statement before its connection is given up. */
export const CANCEL_TIMEOUT = 1000;

/**
 * Asks the server to stop what `client` is running. It takes no slot, so it works on a full pool.
 * True once the server has acted on it; otherwise it might still hit a later statement.
 */
export function requestCancel(client: pg.Client): Promise<boolean> {
  const { processID, secretKey } = client as unknown as { processID: number; secretKey: number };
  const request = Buffer.alloc(16);
  for (const [index, field] of [request.length, CANCEL_REQUEST, processID, secretKey].entries()) {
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
