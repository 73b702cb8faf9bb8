import { hasSubscribers } from 'node:diagnostics_channel';
import { subscribe } from 'plinthkit/telemetry';
import { expect, it, onTestFinished, vi } from 'vitest';
import { EventChannel, OperationChannel } from '../../src/core/events.js';
import { notes, postgresSchema } from '../database/helpers.js';
import { serve } from '../http/helpers.js';
import { frameworks } from '../server/helpers.js';
import { listen, send } from '../server/sockets.js';
import { recordingLogger, runScript, until } from '../support/index.js';
import { redisClients } from './helpers.js';

const schema = postgresSchema();

it.each(['cache.call', 'cache.call:start'])('hears %s until it is disposed of', async (name) => {
  const get = redisClients('memory://').cache.wrap('user', async () => 1);
  const listener = vi.fn();
  {
    using _subscription = subscribe(name, listener);
    await get();
  }
  await get();
  expect(listener).toHaveBeenCalledOnce();
  expect(hasSubscribers('plinthkit:cache.call')).toBe(false);
});

const broken = () => {
  throw new Error('broken');
};

it.each([
  ['throws', 'cache.call', broken],
  ['rejects', 'cache.call', async () => broken()],
  ['throws in its wrapper', 'cache.call:start', ({ wrap }) => wrap(broken)],
  ['throws at the end', 'cache.call:start', ({ onEnd }) => onEnd(broken)],
])('only warns of a listener that %s', async (_how, name, listener) => {
  const logger = recordingLogger();
  using _subscription = subscribe(name, listener, { logger });
  expect(await redisClients('memory://').cache.wrap('user', async () => 1)()).toBe(1);
  await until(() => logger.lines.length);
  expect(logger.lines).toMatchObject([{ event: name, err: { message: 'broken' } }]);
});

it('names a bad argument', () => {
  expect(() => subscribe('cache.hit', () => {})).toThrow(/"name".*cache\.call/);
  expect(() => subscribe('cache.call')).toThrow('"listener"');
  expect(() => subscribe('cache.call', () => {}, { logger: 1 })).toThrow('"logger"');
});

it('builds no event while nobody listens', async () => {
  const spies = [
    vi.spyOn(OperationChannel.prototype, 'trace'),
    ...['publish', 'publishShared', 'boundToCaller'].map((method) =>
      vi.spyOn(EventChannel.prototype, method),
    ),
  ];
  onTestFinished(() => void vi.restoreAllMocks());
  const { cache, locks } = redisClients();
  const { api } = await serve(503, 200);
  const db = schema.open();
  const get = cache.wrap('notes', () => db.session(notes));
  await locks.run('a', () => get());
  await (await locks.acquire('a')).release();
  await Promise.all([get.invalidate(), notes(db.query)]);
  await api.circuitBreaker().retry({ retries: 1 }).get('/');
  for (const create of Object.values(frameworks)) {
    const server = await create({}, { '/': [() => ({})] });
    await send(await listen(server), '/');
    server.close();
  }
  for (const spy of spies) expect(spy).not.toHaveBeenCalled();
});

it('loads no driver, and OpenTelemetry only on use', async () => {
  const { stdout, stderr } = await runScript(new URL('./fixtures/loaded.ts', import.meta.url));
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual([[], ['@opentelemetry']]);
});
