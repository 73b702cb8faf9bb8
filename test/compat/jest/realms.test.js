// Jest runs a test in a realm of its own, so what Node makes is no `instanceof` Error, Date or Object.
const { readFile } = require('node:fs/promises');
const { describeError, safeSerialize } = require('plinthkit/errors');
const { exactly, Retry, suppress } = require('plinthkit/flow');
const { RedisLRU, RedisPool, superjsonSerializer } = require('plinthkit');

const fromNode = () => structuredClone({ at: new Date(5), seen: new Map([[1, new Set([2])]]) });
const nodeError = () => readFile('missing').catch((error) => error);

test("Node's values are stored whole, and are a cache key", async () => {
  const copy = superjsonSerializer.unmarshal(superjsonSerializer.marshal(fromNode()));
  expect(copy).toStrictEqual({ at: new Date(5), seen: new Map([[1, new Set([2])]]) });

  const load = jest.fn(async (value) => value);
  const cached = new RedisLRU(new RedisPool({ url: 'memory://' })).wrap('echo', load);
  await cached(fromNode());
  expect(await cached(copy)).toStrictEqual(copy);
  expect(load).toHaveBeenCalledTimes(1);
});

test("Node's errors are errors", async () => {
  const error = await nodeError();
  expect(safeSerialize(error)).toMatchObject({ message: expect.stringContaining('ENOENT') });
  expect(await suppress(() => Promise.reject(error), { on: [Error] })).toBeUndefined();
  expect(await suppress(() => Promise.reject(error), { on: [exactly(Error)] })).toBeUndefined();
  await expect(suppress(() => Promise.reject(error), { on: [TypeError] })).rejects.toBe(error);
  const work = jest.fn().mockRejectedValueOnce(error).mockResolvedValue('done');
  expect(await new Retry({ logger: { warn() {} } }).run(work)).toBe('done');
  const refused = await fetch('http://127.0.0.1:0').catch((failure) => failure);
  expect(describeError(refused).status).toBeGreaterThanOrEqual(500);
});

test('a pool outlives jest.resetModules()', async () => {
  const redis = new RedisPool({ url: 'memory://' });
  jest.resetModules();
  const { DistributedLock } = require('plinthkit');
  expect(await new DistributedLock(redis).run('job', async () => 'ran')).toBe('ran');
});
