import type { Pagination } from 'plinthkit/server';
import { cache, tables } from './clients.js';

export function readProduct(id: string) {
  return tables.selectFrom('products').selectAll().where('id', '=', id).executeTakeFirst();
}

export const cachedProduct = cache.ttl('1m').wrap('product', readProduct, {
  unless: (product) => product === undefined,
});

export async function listProducts({ limit, offset }: Pagination) {
  const products = tables.selectFrom('products');
  const [items, { total }] = await Promise.all([
    products.selectAll().orderBy('id').limit(limit).offset(offset).execute(),
    products.select(({ fn }) => fn.countAll().as('total')).executeTakeFirstOrThrow(),
  ]);
  return { items, total: Number(total) };
}
