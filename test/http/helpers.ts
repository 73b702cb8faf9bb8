import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createTcpServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { HTTPSession, plainDelay } from 'plinthkit/http';
import { onTestFinished } from 'vitest';

type Seen = Pick<IncomingMessage, 'method' | 'url' | 'headers'> & { body: Buffer };
type Reply = number | ((response: ServerResponse, request: Seen) => unknown);

export const stall: Reply = () => {};
export const reset: Reply = (response) => response.socket.resetAndDestroy();
export const hangUp: Reply = (response) => response.socket.destroy();

export function reply(status: number, headers = {}, body: string | Buffer = ''): Reply {
  return (response) => response.writeHead(status, headers).end(body);
}

/** Gives the replies in turn, then repeats the last. */
export async function serve(...replies: Reply[]) {
  const seen: Seen[] = [];
  const server = createServer(async (incoming, response) => {
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const request = { method: incoming.method, url: incoming.url, headers: incoming.headers, body };
    const next = replies[seen.length] ?? replies.at(-1);
    seen.push(request);
    if (typeof next === 'number') response.writeHead(next).end(`body ${next}`);
    else next(response, request);
  });
  return { seen, server, ...(await listen(server)) };
}

/** Answers with bytes that Node's own server would refuse to write. */
export function serveRaw(answer: (socket: Socket, request: string) => unknown) {
  return listen(
    createTcpServer((socket) => socket.once('data', (data) => answer(socket, `${data}`))),
  );
}

/** The address of a server of our own that has stopped listening. */
export async function stoppedServer() {
  const stopped = await serve(200);
  await new Promise((resolve) => stopped.server.close(resolve));
  const restart = () => once(stopped.server.listen(stopped.port, '127.0.0.1'), 'listening');
  return { ...stopped, restart };
}

/** The error that a call rejects with. */
export function failure(call: Promise<unknown>) {
  return call.then(
    () => Promise.reject(new Error('The call succeeded')),
    (error) => error,
  );
}

/** A session that neither waits between attempts nor prints. */
export function quickSession(baseUrl?: string) {
  const api = new HTTPSession({
    baseUrl,
    retry: { backoff: plainDelay(0) },
    logger: { warn() {} },
  });
  onTestFinished(() => api.close());
  return api;
}

export function collectGarbage(): undefined {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
}

/** The delay that the session announces before its first retry. */
export async function firstDelay(api) {
  const controller = new AbortController();
  const logger = { warn: ({ delay }) => controller.abort({ delay }) };
  return (await failure(api.logger(logger).get('/', { signal: controller.signal }))).delay;
}

/** A folder that is removed after the test. */
export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'plinthkit-http-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

export async function listen(server: Server) {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as { port: number };
  const url = `http://127.0.0.1:${port}`;
  const api = quickSession(url);
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { url, port, sockets, api };
}
