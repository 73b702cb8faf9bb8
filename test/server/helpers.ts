import { createServer } from 'node:http';
import { createAdaptorServer } from '@hono/node-server';
import { All, Req, Res } from '@nestjs/common';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { installExpress, installFastify, installHono, installNest } from 'plinthkit/server';
import { controller, createNest, initialized } from './nest.js';

const BODY_LIMIT = 1024;

const nestOn = (platform) => async (options, routes) => {
  const entries = Object.entries(routes);
  const controllers = entries.map(([path, [handler]]) =>
    controller(
      [All(path)],
      ({ body, query, headers }, response) => {
        const setHeader = (name, value) => response.header(name, value);
        return handler({ body, query, headers, setHeader, raw: response.raw ?? response });
      },
      [Req(), Res({ passthrough: true })],
    ),
  );
  const configure = (consumer) => {
    for (const [path, [, ...before]] of entries) consumer.apply(...before).forRoutes(path);
  };
  const app = await createNest(platform, { controllers, configure }, { bodyLimit: BODY_LIMIT });
  installNest(app, options);
  return initialized(app);
};

// Each installs first and then serves `routes`, which are `{ path: [handler, middleware?] }`.
// A handler gets `{ body, query, headers, setHeader, raw }`, and its result is sent as JSON.
export const frameworks = {
  async express(options, routes) {
    const app = express();
    installExpress(app, options);
    const router = express.Router();
    app.use(express.json({ limit: BODY_LIMIT }), router);
    for (const [path, [handler, ...before]] of Object.entries(routes)) {
      router.all(path, ...before, async ({ body, query, headers }, raw) => {
        const setHeader = (name, value) => raw.set(name, value);
        raw.json(await handler({ body, query, headers, setHeader, raw }));
      });
    }
    return createServer(app);
  },

  async fastify(options, routes) {
    const app = Fastify({ bodyLimit: BODY_LIMIT });
    installFastify(app, options);
    app.register(async (outer) => {
      outer.register(async (plugin) => {
        for (const [path, [handler, ...onRequest]] of Object.entries(routes)) {
          plugin.all(path, { onRequest }, async ({ body, query, headers }, reply) => {
            const setHeader = (name, value) => reply.header(name, value);
            return handler({ body, query, headers, setHeader, raw: reply.raw });
          });
        }
      });
    });
    await app.ready();
    return app.server;
  },

  async hono(options, routes) {
    const [app, inner] = [new Hono(), new Hono()];
    installHono(app, options);
    for (const [path, [handler, ...before]] of Object.entries(routes)) {
      inner.all(path, ...before, async (c) => {
        const body = c.req.method === 'POST' ? await c.req.json() : undefined;
        const [query, headers, raw] = [c.req.query(), c.req.header(), c.env.outgoing];
        return c.json(await handler({ body, query, headers, setHeader: c.header, raw }));
      });
    }
    app.use(bodyLimit({ maxSize: BODY_LIMIT })).route('/', inner);
    return createAdaptorServer({ fetch: app.fetch });
  },

  'Nest on Express': nestOn('express'),
  'Nest on Fastify': nestOn('fastify'),
};
