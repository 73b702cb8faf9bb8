import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { disposable } from '../support/helpers.js';

const MEBIBYTE = Buffer.alloc(1 << 20);
const LARGE = 48;
const STUCK_AFTER = 150;

/** The server that the programs call, over HTTP, TLS (with HTTP/2) and as a proxy to itself. */
export async function startOrigin(tls: { key: string; cert: string }) {
  // By the `id` of a request's query.
  const facts = new Map<string, unknown>();
  const learnt = new EventEmitter();
  const hits = new Map<string, string[][]>();
  const note = (name: string, value: unknown) => {
    if (!facts.has(name)) learnt.emit(name, facts.set(name, value));
  };
  const known = async (name: string) => {
    if (!facts.has(name)) await once(learnt, name);
    return facts.get(name);
  };

  const routes = {
    '/': (response) => response.end('real'),
    '/gzip': (response) =>
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('unzipped')),
    '/br': (response) =>
      response.writeHead(200, { 'content-encoding': 'br' }).end(brotliCompressSync('unzipped')),
    '/cookies': (response) => response.writeHead(200, { 'set-cookie': ['a=1', 'b=2'] }).end(),
    '/redirect': (response, id) => response.writeHead(307, { location: `/?id=${id}` }).end(),
    '/flaky': (response, id) =>
      hits.get(id).length === 1 ? response.writeHead(503).end() : routes['/redirect'](response, id),
    '/size': async (response, _id, request) => response.end(`${(await buffer(request)).length}`),
    '/echo': async (response, _id, request) =>
      response
        .writeHead(200, { 'content-type': request.headers['content-type'] })
        .end(await buffer(request)),
    '/paths/': (response, _id, request) => response.end(request.url),
    /** Refuses the first request. Echoes the second, and ends only after `/release`. */
    async '/flaky-echo'(response, id, request) {
      const body = await buffer(request);
      if (hits.get(id).length === 1) return response.writeHead(503).end();
      response.write(body);
      await known(`released ${id}`);
      response.end(', and the rest');
    },
    '/release'(response, _id, _request, query) {
      note(`released ${query.get('of')}`, true);
      response.end();
    },
    /** Stops reading after the first bytes of the body. */
    '/read-some'(_response, id, request) {
      request.once('data', () => {
        request.pause();
        note(`arrived ${id}`, true);
      });
    },
    '/stall'(response, id) {
      note(`arrived ${id}`, true);
      response.on('close', () => note(`closed ${id}`, true));
    },
    '/drip'(response, id) {
      routes['/stall'](response, id);
      response.write('first');
    },
    async '/large'(response, id) {
      for (let sent = 0; sent < LARGE; sent++) {
        const timer = setTimeout(note, STUCK_AFTER, `held ${id}`, true);
        if (!response.write(MEBIBYTE)) await once(response, 'drain');
        clearTimeout(timer);
      }
      note(`held ${id}`, false);
      response.end();
    },
    /** Answers once the fact is known. */
    '/fact': async (response, name) => response.end(JSON.stringify(await known(name))),
    '/hits': (response, _id, _request, query) =>
      response.end(JSON.stringify(hits.get(query.get('of')) ?? [])),
  };

  function answer(request, response) {
    const { pathname, searchParams } = new URL(request.url, 'http://origin');
    const id = searchParams.get('id');
    if (id) hits.set(id, [...(hits.get(id) ?? []), request.rawHeaders]);
    const route = routes[pathname.startsWith('/paths/') ? '/paths/' : pathname];
    Promise.resolve(route(response, id, request, searchParams)).catch(() => response.destroy());
  }

  const servers = [createServer(answer), createSecureServer({ ...tls, allowHTTP1: true }, answer)];
  const sockets = new Set<{ destroy(): void }>();
  const ports = [];
  for (const server of servers) {
    server.on('connection', (socket) => sockets.add(socket));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    ports.push(server.address().port);
  }
  servers[0].on('connect', (request, socket) => {
    const port = ports.find((own) => request.url === `127.0.0.1:${own}`);
    if (!port) return socket.destroy();
    const onward = connect(port, '127.0.0.1').on('error', () => socket.destroy());
    socket.on('error', () => {}).on('close', () => onward.destroy());
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(onward).pipe(socket);
  });

  return {
    url: `http://127.0.0.1:${ports[0]}`,
    secureUrl: `https://127.0.0.1:${ports[1]}`,
    ...disposable(async () => {
      for (const server of servers) server.close();
      for (const socket of sockets) socket.destroy();
    }),
  };
}
