import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';

/** Sends the path exactly as given. Rejects if the response is cut. */
export function send(port, path, { method, headers, body, agent = false, write } = {}) {
  return new Promise((resolve, reject) => {
    method ??= body === undefined && !write ? 'GET' : 'POST';
    const outgoing = request({ host: '127.0.0.1', port, path, method, headers, agent });
    outgoing.on('error', reject).on('response', async (response) => {
      try {
        const text = Buffer.concat(await response.toArray()).toString();
        const { statusCode: status, headers } = response;
        const json = text.startsWith('{') ? JSON.parse(text) : undefined;
        resolve({ status, headers, text, json, reused: outgoing.reusedSocket });
      } catch (error) {
        reject(error);
      }
    });
    if (write) write(outgoing);
    else outgoing.end(body);
  });
}

export async function openSocket(port, host = '127.0.0.1') {
  const socket = connect(port, host);
  await once(socket, 'connect');
  return socket.on('error', () => {});
}

export const refuses = (port, host?) =>
  openSocket(port, host).then(
    (socket) => !socket.destroy(),
    () => true,
  );

export async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}
