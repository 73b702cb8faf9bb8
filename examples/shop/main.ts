import { closeClients } from './clients.js';
import { runDemo } from './demo.js';
import { startPaymentServer } from './payment-server.js';
import { Payments } from './payments.js';
import { serving, settings } from './settings.js';
import { startShop } from './shop.js';
import { createStorage, removeStorage } from './storage.js';

// A demo is short, so on these signals it still finishes and cleans up.
const stopped = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));

async function serve(payments: Payments) {
  await createStorage();
  await using shop = await startShop(settings.PORT, payments);
  const purchase = '{"id":"first","product":"mug","quantity":1,"card":"good"}';
  console.log(`The shop is open at ${shop.url}. Try:`);
  console.log(`  curl ${shop.url}/products/mug`);
  console.log(`  curl ${shop.url}/orders -d '${purchase}'`);
  await stopped;
}

async function demonstrate(payments: Payments) {
  await createStorage();
  try {
    await using shop = await startShop(0, payments);
    if (!(await runDemo(shop.url, payments))) process.exitCode = 1;
  } finally {
    await removeStorage();
  }
}

async function main() {
  await using ownServer = settings.PAYMENTS_URL ? undefined : await startPaymentServer();
  const payments = new Payments(ownServer?.url ?? `${settings.PAYMENTS_URL}`);
  try {
    await (serving ? serve(payments) : demonstrate(payments));
  } finally {
    await closeClients();
  }
}

await main();
