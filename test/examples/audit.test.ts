import { expect, test } from 'vitest';
import { audit } from '../../examples/shop/audit.js';

const order = { id: 'a', product: 'mug', quantity: 2, amount: 1800 };
const charge = { shop: 'shop', order: 'a', amount: 1800 };
const mug = { id: 'mug', price: 900, supplied: 3, stock: 1 };
const sound = { products: [mug], orders: [order], ledger: [charge], acknowledged: [order, order] };

const broken = (books) =>
  Object.entries(audit({ ...sound, ...books })).flatMap(([name, ids]) => (ids.length ? name : []));

test('sound books break nothing', () => {
  expect(broken({})).toEqual([]);
});

test.each([
  ['stock never oversold', { products: [{ ...mug, supplied: 1, stock: -1 }] }],
  ['stock never oversold', { products: [{ ...mug, stock: 2 }] }],
  ['every acknowledged order stored once', { acknowledged: [{ ...order, id: 'lost' }] }],
  ['every acknowledged order stored once', { acknowledged: [{ ...order, quantity: 1 }] }],
  [
    'every acknowledged order stored once',
    { orders: [order, order], products: [{ ...mug, supplied: 5 }] },
  ],
  ['every order charged once', { ledger: [charge, charge] }],
  ['every order charged once', { ledger: [] }],
  ['every order charged once', { ledger: [{ ...charge, amount: 900 }] }],
  ['no charge without an order', { ledger: [charge, { ...charge, order: 'b' }] }],
])('finds a breach of "%s" (%#)', (invariant, books) => {
  expect(broken(books)).toEqual([invariant]);
});
