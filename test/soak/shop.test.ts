import { afterAll, beforeAll, expect, test } from 'vitest';
import { audit } from '../../examples/shop/audit.js';
import { until } from '../support/index.js';
import { ask } from './load.js';
import { startServers } from './servers.js';
import { createShop } from './shop.js';

const slow = { timeout: 180_000 };
let servers;
beforeAll(async () => {
  servers = await startServers();
});
afterAll(() => servers?.dispose());

/**
 * Two buyers want the last item. The first one's shop freezes with its COMMIT on the way, where
 * no signal or timer can call it back. It arrives once the next holder has read the stock.
 */
async function sellTheLastTwice(product, preloads) {
  // Long enough that PostgreSQL does not end the frozen transaction by itself.
  const options = { preloads, idleTransaction: 120_000 };
  await using frozen = await createShop('frozen', servers, options);
  await using next = await createShop('next', servers, options);
  await Promise.all([frozen.start(), next.start()]);
  await servers.supply([product], 1);
  const buy = (shop, buyer) =>
    ask(
      shop.url,
      '/orders',
      { id: `${product}-${buyer}`, product, quantity: 1, card: 'ok' },
      60_000,
    );

  const caught = frozen.catchAt('commit');
  const first = buy(frozen, 'first');
  await caught;
  frozen.freeze();
  const second = buy(next, 'second');
  const blocked = "select from pg_stat_activity where wait_event = 'transactionid'";
  await until(async () => (await servers.query(blocked)).length > 0);
  frozen.letGo();
  const { code } = await second;
  frozen.thaw();
  await first;

  const books = await servers.readBooks();
  return {
    code,
    stored: books.orders.filter((order) => order.product === product).map((order) => order.id),
    oversold: audit({ ...books, acknowledged: [] })['stock never oversold'].includes(product),
  };
}

test('the fence refuses a holder that froze past its lease', slow, async () => {
  expect(await sellTheLastTwice('jug', [])).toEqual({
    code: 'OK',
    stored: ['jug-second'],
    oversold: false,
  });
});

test('with the lock alone, that holder oversells', slow, async () => {
  expect(await sellTheLastTwice('pan', ['without-fence'])).toEqual({
    code: 'OK',
    stored: ['pan-first', 'pan-second'],
    oversold: true,
  });
});

test('a life records its heap, its rejections, and an exit that nobody planned', slow, async () => {
  await using shop = await createShop('shop', servers, { preloads: ['stray-rejection'] });
  await shop.start();
  await shop.sample(() => 0);
  const [life] = shop.lives;
  expect(life.samples[0].heap).toBeGreaterThan(1_000_000);
  expect(life.samples[0].connections.postgres).toBe(1);

  process.kill(life.pid, 'SIGKILL');
  expect(await until(() => life.unplannedExit)).toMatch(/^SIGKILL/);
  expect(life.rejections).toEqual([expect.stringContaining('Nobody waits for this.')]);
});
