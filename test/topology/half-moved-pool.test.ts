import { afterAll, beforeAll, expect, test } from 'vitest';
import { Script } from '../../src/redis/connection/script.js';
import { backendOf, failureOf, openPool } from '../redis/helpers.js';
import { until } from '../support/index.js';
import { startReshardableCluster } from '../support/redis-slots.js';

let cluster;
beforeAll(async () => {
  cluster = await startReshardableCluster();
});
afterAll(() => cluster.dispose());

const serverOf = ({ port }) => cluster.servers.find((server) => server.port === port);
const nodeOf = (client, { port }) => client.nodes().find((node) => node.options.port === port);

async function connectedPool() {
  const redis = openPool({ cluster: cluster.nodes, commandTimeout: '20s' });
  expect(await redis.health()).toMatchObject({ ok: true });
  return { redis, client: await backendOf(redis).connection.connect() };
}

test('keys that a move keeps apart give an error that says so', async () => {
  const { redis } = await connectedPool();
  await redis.use((client) => client.mset('{apart}1', 1, '{apart}2', 2));
  const move = await cluster.beginMove(await cluster.slotOf('{apart}'));
  await move.moveKeys((key) => key === '{apart}1');
  const read = () => redis.use((client) => client.mget('{apart}1', '{apart}2'));
  expect(await failureOf(read())).toMatchObject({
    code: 'REDIS_UNAVAILABLE',
    message: expect.stringMatching(/^The Redis Cluster kept redirecting/),
  });
  await move.finish();
  expect(await read()).toEqual(['1', '2']);
});

test('the ASKING of a command that was given up does not admit the next one', async () => {
  const { redis, client } = await connectedPool();
  await client.set('{asking}here', 1);
  const move = await cluster.beginMove(await cluster.slotOf('{asking}'));
  await move.to.client.config('RESETSTAT');
  serverOf(move.from).freeze();
  const late = redis.commandTimeout(20).use((lent) => lent.get('{asking}absent'));
  await failureOf(late).finally(serverOf(move.from).thaw);
  await until(async () => (await move.to.client.info('commandstats')).includes('cmdstat_asking'));
  // As a client with an old map of the slots would send it.
  await expect(nodeOf(client, move.to).get('{asking}here')).rejects.toThrow('MOVED');
});

test('a script that had to be loaded again is not redirected after its deadline', async () => {
  const { redis, client } = await connectedPool();
  const script = new Script('return redis.call("INCR", KEYS[1])');
  const increment = script.call(['{late}'], []);
  await backendOf(redis).connection.run(increment, 20_000);
  const move = await cluster.beginMove(await cluster.slotOf('{late}'));
  await move.moveKeys();

  // The caller gives up just as the source is sent, which the new node has never seen.
  let abandoned = false;
  const old = nodeOf(client, move.from);
  const write = old.sendCommand;
  old.sendCommand = (command, ...rest) => {
    const sent = write(command, ...rest);
    abandoned ||= command.name === 'eval';
    return sent;
  };
  expect(await failureOf(increment(client, () => abandoned))).toMatchObject({
    code: 'REDIS_UNAVAILABLE',
  });
  expect(await client.get('{late}')).toBe('1');
});
