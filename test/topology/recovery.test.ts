import { describe, expect, onTestFinished, test } from 'vitest';
import { setupOn, untilLocal } from '../cache/helpers.js';
import { aborted, openLocks } from '../lock/helpers.js';
import { forbidConsoleOutput } from '../redis/helpers.js';
import {
  gate,
  recordingLogger,
  startRedis,
  startRedisCluster,
  startSentinel,
  until,
} from '../support/index.js';

forbidConsoleOutput();

async function owned(starting) {
  const resource = await starting;
  onTestFinished(resource.dispose);
  return resource;
}

const onAll = (servers, act) => Promise.all(servers.map(act));

const topologies = {
  async standalone() {
    const server = await owned(startRedis());
    return { target: { url: server.url }, servers: [server] };
  },
  async Cluster() {
    const { nodes, servers } = await owned(startRedisCluster());
    return { target: { cluster: nodes }, servers };
  },
};

/** A service in two processes, with local copies in both, a held lock and two waiters. */
async function startService(target) {
  const row = { value: 'old' };
  const { cache, other, pool, warnings } = setupOn(() => ({
    ...target,
    logger: recordingLogger(),
  }))({ timeout: '5s' });
  const [get, remote] = [cache, other].map((one) =>
    one.local({ ttl: '1h' }).wrap('get', async () => row.value, { tags: ['rows'] }),
  );
  await untilLocal(get);
  await untilLocal(remote);

  const here = openLocks(target);
  const there = openLocks(target, here.prefix);
  const holder = await here.locks.acquire('k', { ttl: '30s' });
  const name = `${here.prefix}:lock:v1:k`;
  const untilWaiting = (count) =>
    until(async () => {
      const members = await pool.use((client) => client.zrange(name, 0, -1));
      return members.filter((member) => member.startsWith('waiter:')).length === count;
    });
  const turns = [];
  const mayFinish = gate();
  const waiters = [];
  for (const { locks } of [there, here]) {
    const work = async ({ token }) => {
      turns.push(token);
      await mayFinish.promise;
    };
    await untilWaiting(waiters.push(locks.wait({ timeout: '100s' }).run('k', work)));
  }

  return {
    pool,
    holder,
    turns,
    untilWaiting,
    warnings: () => [...warnings, ...here.logger.lines, ...there.logger.lines],
    async expectPoolWorks() {
      await until(async () => (await pool.health()).ok);
      await until(() => pool.use((client) => client.rpush('list', 'item')));
      expect(await until(() => pool.use((client) => client.blpop('list', 1)))).toEqual([
        'list',
        'item',
      ]);
    },
    /** Each way of invalidating reaches the other process, whose local tier then fills again. */
    async expectCacheWorks() {
      for (const invalidate of [get.invalidate, get.clear, () => cache.invalidateTags('rows')]) {
        await untilLocal(remote);
        row.value += '+';
        await invalidate();
        expect(await get()).toBe(row.value);
        await until(async () => (await remote()) === row.value);
      }
      await untilLocal(get);
    },
    async expectWaitersServed() {
      mayFinish.open();
      await Promise.all(waiters);
      expect([turns.length, turns[0] > holder.token, turns[1] > turns[0]]).toEqual([2, true, true]);
    },
  };
}

describe.each(Object.entries(topologies))('%s', (_name, start) => {
  test('SCRIPT FLUSH goes unnoticed', async () => {
    const { target, servers } = await start();
    const service = await startService(target);
    const flush = () => onAll(servers, (server) => server.command('SCRIPT', 'FLUSH'));
    await flush();
    await service.expectPoolWorks();
    await service.expectCacheWorks();
    await flush();
    await service.holder.extend();
    expect(service.turns).toEqual([]);
    await flush();
    await service.holder.release();
    await service.expectWaitersServed();
    expect([service.holder.signal.aborted, service.warnings()]).toEqual([false, []]);
  });

  test('after a restart the holder learns of its loss, and all else goes on', async () => {
    const { target, servers } = await start();
    const service = await startService(target);
    await onAll(servers, (server) => server.stop());
    expect(await service.pool.health()).toMatchObject({ ok: false });
    await onAll(servers, (server) => server.start());
    for (const server of servers) {
      await until(
        async () =>
          !/cluster_state:fail/.test(await server.command('CLUSTER', 'INFO').catch(String)),
      );
    }
    await service.expectPoolWorks();
    await service.expectCacheWorks();
    await service.expectWaitersServed();
    expect(await aborted(service.holder.signal)).toMatchObject({ code: 'LOCK_LOST' });
  });
});

test.each([
  ['is asked for', (group) => group.failover()],
  ['follows a crash', (group) => group.master.stop()],
  ['follows a freeze', (group) => group.master.freeze()],
])('all come through a Sentinel failover that %s', async (_name, cause) => {
  const group = await owned(startSentinel());
  const service = await startService({
    sentinel: { name: group.name, sentinels: group.sentinels },
  });
  await service.holder.extend('5m');
  await until(() =>
    service.pool.dedicated((client) => client.publish('sync', '').then(() => client.wait(1, 100))),
  );
  await group.untilWatching();

  await cause(group);
  const port = () =>
    service.pool.commandTimeout('1s').use((client) => client.config('GET', 'port'));
  await until(async () => Number((await port())[1]) === group.replica.port, { timeout: 60_000 });
  await service.expectPoolWorks();
  await service.expectCacheWorks();

  await service.untilWaiting(2);
  await until(() => service.holder.extend().then(() => true));
  expect([service.holder.held, service.turns]).toEqual([true, []]);
  await service.holder.release();
  await service.expectWaitersServed();
  expect(await group.replica.command('KEYS', '*:lock:*')).toEqual([]);
});
