import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { NotFoundError } from 'plinthkit/errors';
import { installHono, paginated, pagination, Readiness, success } from 'plinthkit/server';
import { validate } from 'plinthkit/validation';
import { cachedProduct, listProducts } from './catalog.js';
import { checkout, Purchase } from './checkout.js';
import { db, redis, translator } from './clients.js';
import type { Payments } from './payments.js';

const readiness = new Readiness({ redis, db });

export function createShop(payments: Payments) {
  const app = new Hono();
  installHono(app, { translator });

  app.get('/health', async (c) => {
    const report = await readiness.check();
    return c.json(report, report.ready ? 200 : 503);
  });

  app.get('/products', async (c) => {
    const page = pagination(c.req.query());
    return c.json(paginated(await listProducts(page), page));
  });

  app.get('/products/:id{[\\w-]+}', async (c) => {
    const product = await cachedProduct(c.req.param('id'));
    if (!product) throw new NotFoundError(undefined, { code: 'NO_SUCH_PRODUCT' });
    return c.json(success(product));
  });

  app.post('/orders', bodyLimit({ maxSize: 4096 }), async (c) => {
    const purchase = validate(Purchase, await c.req.json(), { source: 'body' });
    return c.json(success(await checkout(purchase, payments)));
  });

  return app;
}
