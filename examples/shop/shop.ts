import { cachedProduct } from './catalog.js';
import { checkout, Purchase } from './checkout.js';
import { db, redis } from './clients.js';
import { Refusal, readJson, serveJson } from './json-server.js';
import type { Payments } from './payments.js';

export function startShop(port: number, payments: Payments) {
  return serveJson(port, async (route, request) => {
    if (route === 'POST /orders') return checkout(await readJson(request, Purchase), payments);
    if (route === 'GET /health') return health();

    const id = /^GET \/products\/([\w-]{1,64})$/.exec(route)?.[1];
    const product = id && (await cachedProduct(id));
    if (!product) throw new Refusal(404, 'There is no such product or route.');
    return product;
  });
}

async function health() {
  const checks = await Promise.all([redis.health(), db.health()]);
  if (checks.some((check) => !check.ok)) throw new Refusal(503, 'Redis or the database is down.');
  return { ok: true };
}
