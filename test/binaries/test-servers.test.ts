import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { Cluster, Redis } from 'ioredis';
import pg from 'pg';
import { expect, test } from 'vitest';
import { onFreePort } from '../support/daemon.js';
import {
  startPostgres,
  startRedis,
  startRedisCluster,
  startScript,
  startSentinel,
  until,
} from '../support/index.js';

async function query(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });

test.each([false, true])('Redis restarts empty, even when frozen (TLS: %s)', async (tls) => {
  await using redis = await startRedis({ tls });
  await redis.command('SET', 'key', 'value');
  redis.freeze();
  await redis.restart();
  expect(await redis.command('GET', 'key')).toBeNull();
});

test('a port clash is retried, and another failure shows the log', async () => {
  await using first = await startRedis();
  let attempts = 0;
  await using second = await onFreePort(() =>
    startRedis({ args: attempts++ === 0 ? ['--port', `${first.port}`] : [] }),
  );
  expect([attempts, await second.command('PING')]).toEqual([2, 'PONG']);
  await expect(startRedis({ args: ['--no-such-option', '1'] })).rejects.toThrow('no-such-option');
});

test('a cluster spreads keys over its masters', async () => {
  await using cluster = await startRedisCluster();
  const client = new Cluster(cluster.nodes);
  await Promise.all(['a', 'b', 'c'].map((key) => client.set(key, 1)));
  client.disconnect();
  expect(await Promise.all(cluster.servers.map((s) => s.command('DBSIZE')))).toEqual([1, 1, 1]);
});

test('a failover sends new clients to the former replica', async () => {
  await using group = await startSentinel();
  expect(await group.failover()).toBe(group.replica);
  const client = new Redis({ sentinels: group.sentinels, name: group.name });
  expect(await client.info('server')).toContain(`tcp_port:${group.replica.port}`);
  client.disconnect();
});

test('PostgreSQL keeps its data over a restart and streams to a replica', async () => {
  await using primary = await startPostgres();
  await query(primary.url, 'create table notes (id int)');
  await primary.restart();
  const replica = await primary.startReplica();
  await query(primary.url, 'insert into notes values (7)');
  const row = await until(async () => (await query(replica.url, 'table notes'))[0]);
  expect(row).toEqual({ id: 7 });
});

test('servers and their files go when the process that started them is killed', async () => {
  await using owner = startScript(new URL('../support/fixtures/abandon.ts', import.meta.url));
  const { ports, directory } = await owner.next();
  expect(existsSync(directory)).toBe(true);
  owner.kill('SIGKILL');
  await until(() => !existsSync(directory));
  for (const port of ports) await until(async () => !(await isListening(port)));
});
