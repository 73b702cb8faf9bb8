import { GracefulShutdown } from 'plinthkit/server';
import { closeClients } from './clients.js';
import { runDemo } from './demo.js';
import { listen } from './listen.js';
import { startPaymentServer } from './payment-server.js';
import { Payments } from './payments.js';
import { serving, settings } from './settings.js';
import { createShop } from './shop.js';
import { createStorage, removeStorage } from './storage.js';

// What starts last stops first.
const shutdown = new GracefulShutdown();

async function start() {
  const own = settings.PAYMENTS_URL ? undefined : await startPaymentServer();
  if (own) shutdown.add('payment server', own.server);
  const payments = new Payments(own?.url ?? `${settings.PAYMENTS_URL}`);

  shutdown.add('clients', closeClients);
  await createStorage();
  if (!serving) shutdown.add('storage', removeStorage);

  const { server, url } = await listen(createShop(payments), serving ? settings.PORT : 0);
  shutdown.add('shop', server);
  if (serving) printUsage(url);
  else void demonstrate(url, payments);
}

function printUsage(url: string) {
  const purchase = '{"id":"first","product":"mug","quantity":1,"card":"good"}';
  console.log(`The shop is open at ${url}. Try:`);
  console.log(`  curl ${url}/products/mug`);
  console.log(`  curl ${url}/orders -d '${purchase}'`);
  console.log(`  curl ${url}/products/spoon -H 'Accept-Language: de'`);
}

async function demonstrate(url: string, payments: Payments) {
  const demo = runDemo(url, payments).then((booksAreRight) => {
    if (!booksAreRight) process.exitCode = 1;
  });
  // A demo is short, so on a signal it still finishes.
  shutdown.add('demo', () => demo);
  await Promise.allSettled([demo]);
  if (!(await shutdown.run()).ok) process.exitCode = 1;
}

// A signal during the start waits for it, and then stops all that was started.
const starting = start();
shutdown.add('start', () => starting);
await starting.catch(async (error) => {
  shutdown.remove('start');
  await shutdown.run();
  throw error;
});
