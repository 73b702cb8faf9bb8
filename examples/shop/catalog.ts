import { cache, tables } from './clients.js';

export function readProduct(id: string) {
  return tables.selectFrom('products').selectAll().where('id', '=', id).executeTakeFirst();
}

export const cachedProduct = cache.ttl('1m').wrap('product', readProduct, {
  unless: (product) => product === undefined,
});
