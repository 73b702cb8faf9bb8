import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import { sql } from 'kysely';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { postgresSchema } from '../database/helpers.js';
import { readJson, root } from '../package/workspace.js';
import { recordingLogger, redisUrl, uniqueName } from '../support/index.js';

const { exports } = await readJson(root, 'package.json');
const folders = Object.keys(exports).filter((key) => /^\.\/\w+$/.test(key));

/** Evaluates every module of the kit anew, as a bundler's duplicate does. */
async function loadCopy() {
  vi.resetModules();
  const copy = { ...(await import('../../src/index.js')) };
  for (const folder of folders) {
    Object.assign(copy, await import(/* @vite-ignore */ `../../src/${folder}/index.js`));
  }
  return copy;
}

const one = await loadCopy();
const two = await loadCopy();
const isClass = (value) => typeof value === 'function' && /^class\b/.test(String(value));
const inherits = (Class, value) => Function.prototype[Symbol.hasInstance].call(Class, value);
const classNames = Object.keys(one).filter((name) => isClass(one[name]));

async function listen(handler) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

describe('instanceof', () => {
  test('gives the same answer in both copies, for every pair of exported classes', () => {
    expect(classNames).toEqual(expect.arrayContaining(['RedisPool', 'KitError', 'Readiness']));
    for (const name of classNames) {
      expect(two[name], name).not.toBe(one[name]);
      const instance = Object.create(one[name].prototype);
      const ancestors = classNames.filter((other) => inherits(one[other], instance));
      const matched = classNames.filter((other) => instance instanceof two[other]);
      expect.soft(matched, name).toEqual(ancestors);
    }
  });

  test("keeps a user's subclasses apart", () => {
    class OutOfStock extends one.ConflictError {}
    class SoldTwice extends one.ConflictError {}
    const error = new OutOfStock();
    const classes = [OutOfStock, two.ConflictError, two.KitError, SoldTwice, two.NotFoundError];
    expect(classes.map((each) => error instanceof each)).toEqual([true, true, true, false, false]);
    expect(new two.ConflictError()).not.toBeInstanceOf(OutOfStock);
    expect([error, new one.ConflictError()].map(two.exactly(two.ConflictError))).toEqual([
      false,
      true,
    ]);
  });

  test.each([null, undefined, 'text', 7, Object.create(null), one.KitError.prototype])(
    'is false for %o',
    (value) => expect(value instanceof two.KitError).toBe(false),
  );
});

describe('on the servers', () => {
  const { url } = postgresSchema();
  const texts = one.defineTable('texts', { id: one.intId(), text: two.column(z.string()) });
  const db = new one.Database({ url });
  const redis = new one.RedisPool({ url: redisUrl });
  const repository = new two.Repository(db, texts);
  const cacheOf = (copy, prefix = uniqueName()) =>
    new copy.RedisLRU(redis, { prefix, ttl: '1m', timeout: '20s', logger: recordingLogger() });

  beforeAll(() => two.createTables(db, [texts]));
  afterAll(() => Promise.all([db.close(), redis.close()]));

  test("a row of one copy's session that rolls back is not cached by the other", async () => {
    const { id } = await repository.create({ text: 'committed' });
    const read = cacheOf(two).wrap('text', async () => (await repository.getOrFail(id)).text);
    const undone = db.session(async () => {
      await repository.update(id, { text: 'rolled back' });
      await read();
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    expect(await read()).toBe('committed');
  });

  test("an invalidation waits for the commit of the other copy's session", async () => {
    const { id } = await repository.create({ text: 'old' });
    const read = cacheOf(two).wrap('text', async () => (await repository.getOrFail(id)).text);
    await read();
    const outside = AsyncLocalStorage.snapshot();
    await db.session(async () => {
      await repository.update(id, { text: 'new' });
      await read.invalidate();
      expect(await outside(read)).toBe('old');
    });
    expect(await read()).toBe('new');
  });

  test('a name is taken for both', () => {
    const prefix = uniqueName();
    cacheOf(one, prefix).wrap('price', async () => 1);
    expect(() => cacheOf(two, prefix).wrap('price', async () => 2)).toThrow(
      expect.objectContaining({ code: 'CACHE_NAME_TAKEN' }),
    );
  });

  test("a lock of one copy fences the other's database", async () => {
    await using other = new two.Database({ url });
    const locks = new one.DistributedLock(redis).prefix(uniqueName());
    const { rows } = await locks.run('job', (lock) =>
      other.fencedBy(lock).session((tx) => sql`select 1 as n`.execute(tx)),
    );
    expect(rows).toEqual([{ n: 1 }]);
  });
});

test('both copies see one memory:// pool', async () => {
  const redis = new one.RedisPool({ url: 'memory://' });
  await using _held = await new one.DistributedLock(redis).acquire('job');
  await expect(new two.DistributedLock(redis).acquire('job')).rejects.toBeInstanceOf(one.LockError);
});

test("a request id of one copy goes out with the other's requests", async () => {
  const baseUrl = await listen((request, response) =>
    response.end(request.headers['x-request-id']),
  );
  const api = new two.HTTPSession({ baseUrl });
  const response = await one.withRequestId('request-1', () => api.get('/'));
  expect(await response.text()).toBe('request-1');
});

test("logging is configured once, and masks the other copy's secrets", () => {
  const lines = [];
  one.configureLogging({ destination: { write: (line) => lines.push(JSON.parse(line)) } });
  const settings = new one.AppSettings({ WORD: one.secret(z.string()) });
  two.getLogger('shop').info({ word: settings.source({ WORD: 'sesame' }).load().WORD }, 'started');
  expect(lines).toMatchObject([{ msg: 'started' }]);
  expect(JSON.stringify(lines)).not.toContain('sesame');
});

test("one copy's shutdown makes the other's readiness fail", async () => {
  const shutdown = new one.GracefulShutdown({ signals: [] });
  onTestFinished(() => shutdown.uninstall());
  await shutdown.run();
  expect(await new two.Readiness({}).check()).toMatchObject({ ready: false, shuttingDown: true });
});

test("an app of one copy, mounted in the other's, keeps its request id and handlers", async () => {
  const [outer, inner] = [express(), express()];
  one.installExpress(outer);
  two.installExpress(inner);
  let outerId;
  outer.use((_request, _response, next) => {
    outerId = one.currentRequestId();
    next();
  });
  outer.use(inner);
  const asConflict = one.onInvalid(() => new one.ConflictError());
  inner.get('/', asConflict, () => one.validate(z.string(), 7, { source: 'query' }));

  const response = await fetch(await listen(outer));
  expect([response.status, (await response.json()).requestId]).toEqual([409, outerId]);
});
