import { Cluster, Redis } from 'ioredis';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { aborted, failureOf, openLocks } from '../lock/helpers.js';
import { startRedis, startRedisCluster, startSentinel, until } from '../support/index.js';

const untilReplicated = (master) =>
  until(async () => /state=online,offset=[1-9]/.test(await master.command('INFO', 'replication')));

describe('with a replica', () => {
  let master;
  let replica;
  beforeAll(async () => {
    master = await startRedis({ args: ['--repl-ping-replica-period', '1'] });
    replica = await startRedis({ args: ['--replicaof', master.host, `${master.port}`] });
    await untilReplicated(master);
  });
  afterEach(() => replica.thaw());
  afterAll(() => Promise.all([master.dispose(), replica.dispose()]));

  function open(target: object = { url: master.url }) {
    const opened = openLocks(target);
    const keysOn = (server) => server.command('KEYS', `*${opened.prefix}*`);
    return { ...opened, keysOn, safe: opened.locks.replicas(1) };
  }
  const untilBlocked = () =>
    until(async () => (await master.command('INFO', 'clients')).includes('blocked_clients:1'));

  test('the work starts with the grant on the replica, for every kind of lock', async () => {
    const client = new Redis(master.url, { keyPrefix: 'own:', stringNumbers: true });
    onTestFinished(() => client.disconnect());
    for (const { safe, keysOn } of [open(), open({ client })]) {
      for (const kind of [safe, safe.shared(), safe.permits(2)]) {
        expect(await kind.run(['a', 'b'], () => keysOn(replica))).toHaveLength(2);
      }
      expect(await keysOn(master)).toEqual([]);
    }
  });

  test('callers take turns on the dedicated connections', async () => {
    const { safe, keysOn } = open({ url: master.url, maxDedicated: 2 });
    const runs = Array.from({ length: 60 }, (_, i) => safe.wait().run(`k${i % 20}`, () => i));
    expect(await Promise.all(runs)).toEqual([...runs.keys()]);
    expect(await keysOn(master)).toEqual([]);
  });

  test('too few replicas fail closed and leave no lock', async () => {
    const { locks, keysOn } = open();
    expect(await failureOf(locks.replicas(2).tryAcquire('k'))).toMatchObject({
      code: 'LOCK_UNAVAILABLE',
      canRetry: true,
      message: expect.stringContaining('1 of 2 replicas'),
    });
    expect(await keysOn(master)).toEqual([]);
  });

  test('other callers go on while a frozen replica is waited for', async () => {
    const { locks, safe } = open();
    const events = [];
    replica.freeze();
    const run = safe.run('k', () => events.push('confirmed'));
    await untilBlocked();
    await locks.run('other', () => events.push('other'));
    replica.thaw();
    await run;
    expect(events).toEqual(['other', 'confirmed']);
  });

  test('a hand-off that a frozen replica does not confirm goes to the next waiter', async () => {
    const { locks, safe, keysOn } = open();
    const holder = await safe.acquire('k');
    const started = [];
    const first = failureOf(safe.wait().run('k', () => started.push('first')));
    const second = locks.wait().run('k', () => started.push('second'));
    await locks.tryAcquire('k');
    replica.freeze();
    await Promise.all([holder.release(), second]);
    expect([(await first).code, started]).toEqual(['LOCK_UNAVAILABLE', ['second']]);
    expect(await keysOn(master)).toEqual([]);
  });

  test('an abort while replicas are waited for leaves no lock', async () => {
    const { safe, keysOn } = open();
    const controller = new AbortController();
    replica.freeze();
    const attempt = failureOf(safe.acquire('k', { ttl: '1h', signal: controller.signal }));
    await untilBlocked();
    controller.abort('enough');
    expect(await attempt).toBe('enough');
    await until(async () => (await keysOn(master)).length === 0);
  });

  test('a renewal counts only once the replica has it', async () => {
    const { locks, safe } = open();
    const lock = await safe.acquire('k', { ttl: '2s' });
    expect(await locks.wait({ timeout: '2.1s' }).tryAcquire('k')).toBeNull();
    replica.freeze();
    expect(await aborted(lock.signal)).toMatchObject({ code: 'LOCK_LOST' });
  });
});

test("on a Cluster, it is the replicas of the key's own node that count", async () => {
  await using cluster = await startRedisCluster();
  await using replica = await startRedis({ args: ['--cluster-enabled', 'yes'] });
  const [master, other] = cluster.servers;
  const id = await master.command('CLUSTER', 'MYID');
  await master.command('CONFIG', 'SET', 'repl-ping-replica-period', 1);
  await replica.command('CLUSTER', 'MEET', master.host, master.port);
  await until(() => replica.command('CLUSTER', 'REPLICATE', id));
  await untilReplicated(master);

  const safe = openLocks({ cluster: cluster.nodes }).locks.replicas(1);
  // {b} is in slot 3300, on the first node, and {c} in slot 7365, on the second.
  for (let round = 0; round < 10; round++) {
    expect(await safe.run('{b}', () => replica.command('DBSIZE'))).toBe(1);
  }
  const client = new Cluster(cluster.nodes, { keyPrefix: '{b}' });
  onTestFinished(() => client.disconnect());
  const prefixed = openLocks({ client }).locks.replicas(1);
  expect(await prefixed.run('{c}', () => replica.command('DBSIZE'))).toBe(1);
  expect(await failureOf(safe.acquire('{c}'))).toMatchObject({ code: 'LOCK_UNAVAILABLE' });
  expect(await other.command('DBSIZE')).toBe(0);

  for (const server of [other, master])
    await server.command('CLUSTER', 'SETSLOT', 7365, 'NODE', id);
  await master.command('CLUSTER', 'BUMPEPOCH');
  await until(async () => (await master.command('EXISTS', '{c}')) === 0);
  expect(await safe.run('{c}', () => replica.command('DBSIZE'))).toBe(1);
});

test('on Sentinel, a holder and its queue come through a failover', async () => {
  await using group = await startSentinel();
  const target = { sentinel: { name: group.name, sentinels: group.sentinels } };
  const { locks, prefix } = openLocks(target);
  const holder = await until(() => locks.replicas(1).acquire('k', { ttl: '5m' }));
  const waiter = openLocks(target, prefix).locks.wait({ timeout: '80s' }).acquire('k');
  await until(() => group.replica.command('ZCARD', `${prefix}:lock:v1:k`));

  const promoted = await group.failover();
  await group.master.stop();
  expect(await until(async () => [await locks.tryAcquire('k')])).toEqual([null]);
  expect(holder.held).toBe(true);
  // The new master has no replica.
  expect(await failureOf(holder.extend())).toMatchObject({ code: 'LOCK_UNAVAILABLE' });

  await holder.release();
  const next = await waiter;
  expect([holder.signal.aborted, next.token > holder.token]).toEqual([false, true]);
  await next.release();
  expect(await promoted.command('DBSIZE')).toBe(0);
}, 90_000);
