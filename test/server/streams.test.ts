import { createServer } from 'node:http';
import { PassThrough, pipeline, Readable } from 'node:stream';
import { createAdaptorServer } from '@hono/node-server';
import { Get, Res, StreamableFile } from '@nestjs/common';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { stream as writeStream } from 'hono/streaming';
import { NotFoundError } from 'plinthkit/errors';
import {
  GracefulShutdown,
  installExpress,
  installFastify,
  installHono,
  installNest,
} from 'plinthkit/server';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { capture } from '../log/helpers.js';
import { until } from '../support/index.js';
import { record } from '../telemetry/helpers.js';
import { controller, createNest, initialized } from './nest.js';
import { listen, openSocket, send } from './sockets.js';

async function fastify(route) {
  const app = Fastify();
  installFastify(app);
  await app.get('/', route).ready();
  return app.server;
}

function hono(route) {
  const app = new Hono();
  installHono(app);
  return createAdaptorServer({ fetch: app.get('/', route).fetch });
}

async function nest(platform, ...route) {
  const app = await createNest(platform, { controllers: [controller([Get()], ...route)] });
  installNest(app);
  return initialized(app);
}

const servers = {
  'Fastify, a Node stream': (source) => fastify(async () => source),
  'Fastify, a web stream': (source) => fastify(async () => Readable.toWeb(source)),
  'Fastify, a Response': (source) => fastify(async () => new NodeResponse(Readable.toWeb(source))),
  Hono: (source) => hono((c) => c.body(Readable.toWeb(source))),
  Express(source) {
    const app = express().get('/', (_, response) => pipeline(source, response, () => {}));
    installExpress(app);
    return createServer(app);
  },
  'Nest on Fastify': (source) => nest('fastify', () => new StreamableFile(source)),
  'Nest on Express': (source) =>
    nest('express', (response) => void pipeline(source, response, () => {}), [Res()]),
};
// @hono/node-server replaces the global.
const NodeResponse = Response;

let log;
let requests;
beforeEach(() => {
  log = capture();
  requests = record('server.request');
  // Hono prints the error too.
  const printing = vi.spyOn(console, 'error').mockReturnValue();
  return () => printing.mockRestore();
});

function start(server) {
  onTestFinished(() => server.close().closeAllConnections());
  return listen(server);
}

describe.each(Object.keys(servers))('%s', (name) => {
  async function beginDownload() {
    const source = new PassThrough();
    source.write('first part');
    const socket = await openSocket(await start(await servers[name](source)));
    const download = { source, socket, text: '' };
    socket.on('data', (bytes) => (download.text += bytes));
    socket.write('GET / HTTP/1.1\r\nHost: test\r\nX-Request-ID: mine\r\n\r\n');
    await until(() => download.text.includes('first part'));
    return download;
  }

  test('a stream that fails midway is cut, and logged with its request', async () => {
    const download = await beginDownload();
    download.source.destroy(new RangeError('private'));
    await until(() => download.socket.closed && requests.length);
    // No last chunk follows, so the caller knows that the body is not whole.
    expect(download.text).toMatch(/first part\r\n$/);
    expect(log.lines()).toMatchObject([
      { level: 50, requestId: 'mine', path: '/', err: { message: 'private' } },
    ]);
    expect(requests).toMatchObject([{ status: 200, error: 'RangeError' }]);
  });

  test('a caller that leaves midway is no failure', async () => {
    const { source, socket } = await beginDownload();
    socket.destroy();
    await until(() => source.closed && requests.length);
    expect(log.lines()).toEqual([]);
    expect(requests).toMatchObject([{ status: 200, error: undefined }]);
  });
});

test.each(Object.keys(servers).filter((name) => name.includes('Fastify')))(
  '%s that fails before its first byte is answered like any error',
  async (name) => {
    const source = new Readable({ read: () => source.destroy(new NotFoundError()) });
    const { status, json } = await send(await start(await servers[name](source)), '/');
    await until(() => requests.length);
    expect([status, json.error.code, log.lines()]).toEqual([404, 'NOT_FOUND', []]);
  },
);

test("the kit's listeners leave a route as many as it had before Node warns", async () => {
  const app = express().get('/', (_, response) => {
    response.json({ free: response.getMaxListeners() - response.listenerCount('close') });
  });
  const server = createServer(app);
  const port = await start(server);
  const before = (await send(port, '/')).json;
  installExpress(app);
  new GracefulShutdown({ signals: [] }).add('http', server);
  expect((await send(port, '/')).json).toEqual(before);
});

test("Hono's stream helper hides a failure, unless its handler destroys the response", async () => {
  const route = (c) =>
    writeStream(
      c,
      async (out) => {
        await out.write('first part');
        await until(() => c.env.outgoing.headersSent);
        throw new Error('private');
      },
      c.req.query('cut') && (async (error) => void c.env.outgoing.destroy(error)),
    );
  const port = await start(hono(route));
  expect(await send(port, '/')).toMatchObject({ status: 200, text: 'first part' });
  await expect(send(port, '/?cut=yes')).rejects.toMatchObject({ code: 'ECONNRESET' });
  await until(() => requests.length === 2);
  expect(log.lines()).toMatchObject([{ level: 50, err: { message: 'private' } }]);
});

test('a response that a Hono route has sent itself stays whole', async () => {
  const size = 16 * 2 ** 20;
  const route = (c) => {
    c.env.outgoing.end(Buffer.alloc(size));
    return new NodeResponse(null, { headers: { 'x-hono-already-sent': 'true' } });
  };
  expect((await send(await start(hono(route)), '/')).text.length).toBe(size);
  await until(() => requests.length);
  expect(log.lines()).toEqual([]);
});
