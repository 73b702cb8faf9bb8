import type { SuccessEnvelope } from 'plinthkit/server';
import { audit } from './audit.js';
import { cachedProduct } from './catalog.js';
import { checkoutStats, type Purchase } from './checkout.js';
import { http, tables } from './clients.js';
import type { Payments } from './payments.js';
import type { Order } from './tables.js';

const BUYERS = 40;

/** Sends all buyers into the shop at once, prints what happened, and says if the books are right. */
export async function runDemo(shopUrl: string, payments: Payments): Promise<boolean> {
  const shop = http
    .baseUrl(shopUrl)
    .timeout('1m')
    .statuses({ pass: [402, 409] });

  async function visit(purchase: Purchase, clicks: number) {
    for (const id of ['kettle', 'mug', purchase.product]) await shop.get(`/products/${id}`);
    const buy = () => shop.post('/orders', { json: purchase });
    return Promise.all(Array.from({ length: clicks }, buy));
  }

  // Twice as many want a kettle as there are kettles. Some cards are bad, and some buyers click twice.
  const visits = await Promise.allSettled(
    Array.from({ length: BUYERS }, (_, n) => {
      const wanted = n % 2 ? { product: 'kettle', quantity: 1 } : { product: 'mug', quantity: 2 };
      const card = n % 8 === 0 ? 'declined' : 'good';
      return visit({ id: `order-${n}`, ...wanted, card }, n % 8 === 2 ? 2 : 1);
    }),
  );
  const answers = visits.flatMap((one) => (one.status === 'fulfilled' ? one.value : []));
  const answered = (status: number) => answers.filter((answer) => answer.status === status);

  const books = {
    products: await tables.selectFrom('products').selectAll().execute(),
    orders: await tables.selectFrom('orders').selectAll().execute(),
    ledger: await payments.ledger(),
    acknowledged: await Promise.all(
      answered(200).map(async (answer) => ((await answer.json()) as SuccessEnvelope<Order>).data),
    ),
  };
  const findings = Object.entries({
    ...audit(books),
    'every buyer answered': visits.flatMap((one, n) =>
      one.status === 'rejected' ? [`order-${n}`] : [],
    ),
  });

  printTable([
    ['buyers', BUYERS],
    ['orders', books.orders.length],
    ['sold out', answered(409).length],
    ['cards declined', answered(402).length],
    ['rollbacks', checkoutStats.rollbacks],
    ['payment retries', payments.retries],
    ['cache hits', cachedProduct.stats().hits],
    ['cache loads', cachedProduct.stats().loads],
    ...findings.map(([invariant, ids]): Row => [invariant, verdict(ids)]),
  ]);
  return findings.every(([, ids]) => ids.length === 0);
}

type Row = [label: string, value: string | number];

const verdict = (ids: string[]) => (ids.length === 0 ? 'ok' : `BROKEN: ${ids.join(', ')}`);

function printTable(rows: Row[]): void {
  const width = Math.max(...rows.map(([label]) => label.length));
  for (const [label, value] of rows) console.log(label.padEnd(width + 1), `${value}`.padStart(3));
}
