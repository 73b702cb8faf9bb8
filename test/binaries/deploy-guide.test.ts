import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { blockRunner } from '../docs/block-runner.js';
import { rulesFor } from '../docs/guides/acl-rules.js';
import { selfSignedCertificate } from '../support/certificate.js';
import { disposeAll } from '../support/helpers.js';
import { startPostgres, startRedis, startScript, until } from '../support/index.js';

const { folder, write, writeFilesOf } = blockRunner();
const certificate = selfSignedCertificate();
let cacheServer;
let lockServer;
let postgres;

async function startRedisFor(client: string, policy: string) {
  const args = ['--maxmemory', '64mb', '--maxmemory-policy', policy];
  const server = await startRedis({ tls: certificate, args });
  const rules = ['The pool', `The ${client}`].flatMap(rulesFor);
  await server.command('ACL', 'SETUSER', 'shop', 'on', 'resetchannels', ...rules);
  return server;
}

beforeAll(async () => {
  cacheServer = await startRedisFor('cache', 'allkeys-lru');
  lockServer = await startRedisFor('lock', 'noeviction');
  postgres = await startPostgres({
    'server.key': certificate.key,
    'server.crt': certificate.cert,
    'postgresql.auto.conf': 'ssl = on',
    'pg_hba.conf': 'host all postgres all trust\nhostssl all shop all scram-sha-256\n',
  });
  await postgres.query(`
    create role shop login;
    create table orders as select generate_series(1, 3) as id, false as paid;
    grant create on schema public to shop;
    grant select, update on orders to shop`);
}, 120_000);
afterAll(() => disposeAll([cacheServer, lockServer, postgres].filter(Boolean)));

async function setPasswords(password: string) {
  for (const server of [cacheServer, lockServer]) {
    await server.command('ACL', 'SETUSER', 'shop', 'resetpass', `>${password}`);
  }
  await postgres.query(`alter role shop password '${password}'`);
  for (const name of ['redis', 'postgres']) await writeFile(join(folder, name), `${password}\n`);
}

const SERVICE = `
  import { cache, locks } from './clients.js';
  import { handler } from './handler.js';

  let loads = 0;
  let lock;
  const load = cache.wrap('load', async () => ++loads);
  const requests = {
    pay: (id) => handler(id).then(load),
    hold: async () => (lock = await locks.ttl('2s').acquire('held')).held,
    check: async () => [lock.held, lock.signal.reason?.code],
  };
  process.on('message', async ([name, id]) => process.send(await requests[name](id)));`;

async function startService() {
  await writeFilesOf('docs/guides/deploy.md');
  await writeFile(join(folder, 'ca.pem'), certificate.cert);
  await setPasswords('first');
  const env = {
    CACHE_REDIS_URL: cacheServer.url.replace('//', '//shop@'),
    LOCK_REDIS_URL: lockServer.url.replace('//', '//shop@'),
    DATABASE_URL: postgres.url.replace('postgres@', 'shop@'),
    SECRETS_DIR: folder,
  };
  const service = startScript(await write('service.mjs', SERVICE), { cwd: folder, env });
  onTestFinished(service.dispose);
  function ask(...request) {
    service.send(request);
    return service.next();
  }
  return { service, ask };
}

test('the clients work over TLS, and after a freeze that ends their connections and passwords', async () => {
  const { service, ask } = await startService();
  expect(await ask('pay', 1)).toBe(1);
  expect(await ask('pay', 1)).toBe(1);

  service.kill('SIGSTOP');
  await setPasswords('second');
  for (const server of [cacheServer, lockServer]) {
    await server.command('CLIENT', 'KILL', 'USER', 'shop');
  }
  await postgres.restart();
  service.kill('SIGCONT');

  expect(await ask('pay', 2)).toBe(1);
  const paid = await postgres.query('select id from orders where paid order by id');
  expect(paid).toEqual([{ id: 1 }, { id: 2 }]);
  await service.dispose();
  expect((await service.exited).stderr).not.toMatch(/evicts|NOPERM|WRONGPASS/);
});

test('a frozen holder loses its lock, and knows that as soon as it wakes', async () => {
  const { service, ask } = await startService();
  expect(await ask('hold')).toBe(true);
  service.kill('SIGSTOP');
  await until(async () => (await lockServer.command('EXISTS', 'plinthkit:lock:v1:held')) === 0);
  const checked = ask('check');
  service.kill('SIGCONT');
  expect(await checked).toEqual([false, 'LOCK_LOST']);
});
