// Serves the same routes from the framework in the argument, and prints its answers.
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createAdaptorServer } from '@hono/node-server';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { currentRequestId } from 'plinthkit/log';
import { installExpress, installFastify, installHono } from 'plinthkit/server';
import { validate } from 'plinthkit/validation';
import { z } from 'zod';

const Task = z.object({ title: z.string() });
const create = (body: unknown) => ({
  ...validate(Task, body, { source: 'body' }),
  requestId: currentRequestId(),
});

const servers = {
  async express() {
    const app = express();
    installExpress(app);
    app.post('/tasks', express.json(), (request, response) => {
      response.json(create(request.body));
    });
    return createServer(app);
  },
  async fastify() {
    const app = Fastify();
    installFastify(app);
    app.post('/tasks', async (request) => create(request.body));
    await app.ready();
    return app.server;
  },
  async hono() {
    const app = new Hono();
    installHono(app);
    app.post('/tasks', async (c) => c.json(create(await c.req.json())));
    return createAdaptorServer({ fetch: app.fetch }) as Server;
  },
};

const server = await servers[process.argv[2] as keyof typeof servers]();
await once(server.listen(0, '127.0.0.1'), 'listening');
const { port } = server.address() as AddressInfo;

async function post(path: string, body: string) {
  const headers = { 'content-type': 'application/json', 'x-request-id': 'request-1' };
  const response = await fetch(`http://127.0.0.1:${port}${path}`, {
    method: 'POST',
    headers,
    body,
  });
  const id = response.headers.get('x-request-id');
  return { status: response.status, id, body: await response.json() };
}

const answers = [
  await post('/tasks', '{ "title": "Sweep" }'),
  await post('/tasks', '{}'),
  await post('/tasks', '{'),
  await post('/nowhere', '{}'),
  await post('/%ff', '{}'),
];
server.close();
console.log(JSON.stringify(answers));
