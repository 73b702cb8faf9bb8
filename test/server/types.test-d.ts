import { createServer } from 'node:http';
import { serve } from '@hono/node-server';
import type { INestApplication, INestMicroservice } from '@nestjs/common';
import type { NestExpressApplication } from '@nestjs/platform-express';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { Database } from 'plinthkit/database';
import { UnauthorizedError } from 'plinthkit/errors';
import { getLogger } from 'plinthkit/log';
import { RedisPool } from 'plinthkit/redis';
import type { Page } from 'plinthkit/repository';
import {
  GracefulShutdown,
  installExpress,
  installFastify,
  installHono,
  installNest,
  onInvalid,
  paginated,
  pagination,
  Readiness,
  success,
} from 'plinthkit/server';
import { expectTypeOf } from 'vitest';

const [fastify, app, hono] = [Fastify(), express(), new Hono()];
installFastify(fastify, { logger: fastify.log });
installFastify(Fastify({ http2: true }));
installFastify(Fastify({ loggerInstance: getLogger() }));
installExpress(app, { logger: getLogger(), format: 'problem' });
installHono(hono);
installHono(new Hono<{ Variables: { user: string } }>().basePath('/v1'));

// @ts-expect-error another framework
installFastify(app);
// @ts-expect-error another framework
installExpress(hono);
// @ts-expect-error a router is not an app
installExpress(express.Router());
// @ts-expect-error another framework
installHono(fastify);
// @ts-expect-error no such format
installHono(hono, { format: 'xml' });

declare const nest: INestApplication;
declare const onPlatform: NestExpressApplication | NestFastifyApplication;
declare const microservice: INestMicroservice;
installNest(nest, { format: 'problem' });
installNest(onPlatform);
// @ts-expect-error it serves no HTTP
installNest(microservice);
// @ts-expect-error a missing await
installNest(Promise.resolve(nest));
// @ts-expect-error another framework
installNest(app);

// It fits all three, and costs the routes none of their inference.
const needsKey = onInvalid(() => new UnauthorizedError());
fastify.get('/', { onRequest: needsKey }, async (request) => pagination(request.query));
app.get('/:id', needsKey, (request, response) => {
  expectTypeOf(request.params.id).toEqualTypeOf<string>();
  response.json(pagination(request.query));
});
hono.get('/:id', needsKey, (c) => {
  expectTypeOf(c.req.param('id')).toEqualTypeOf<string>();
  return c.json(success(pagination(c.req.query())));
});

declare const page: Page<{ id: number }>;
expectTypeOf(paginated(page, pagination({})).data).toEqualTypeOf<{ id: number }[]>();
expectTypeOf(success({ id: 1 }).data).toEqualTypeOf<{ id: number }>();
expectTypeOf(success().data).toEqualTypeOf<null>();

const [redis, db] = [new RedisPool({ url: 'memory://' }), new Database({ url: 'pglite://memory' })];
const { checks } = await new Readiness({ redis, db, own: (signal) => !signal.aborted }).check();
expectTypeOf<keyof typeof checks>().toEqualTypeOf<'redis' | 'db' | 'own'>();

new GracefulShutdown()
  .add('redis', redis)
  .add('node', createServer())
  .add('fastify', fastify)
  .add('nest', nest)
  .add('hono', serve(hono))
  .add('own', (signal) => signal.aborted)
  // @ts-expect-error an Express app does not close; its server does
  .add('express', app);
