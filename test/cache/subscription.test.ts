import { describe, expect, test } from 'vitest';
import { passTime } from '../database/helpers.js';
import { redisUrl, until } from '../support/index.js';
import { counter, createCache, inspector, keysUnder, proxiedCache, untilLocal } from './helpers.js';

describe('the subscription', () => {
  const prepare = async () => {
    const { cache, proxy, prefix } = await proxiedCache({ ttl: '1h' });
    const origin = counter();
    const get = cache.local({ ttl: '1h' }).wrap('get', origin);
    const remote = createCache({ url: redisUrl }, { prefix }).cache.wrap('get', origin);
    await untilLocal(get, 'a');
    return { get, remote, proxy, prefix };
  };

  test('a refresh ends the copies of an entry that Redis has evicted', async () => {
    const { get, remote, prefix } = await prepare();
    const redis = inspector();
    await redis.del(await keysUnder(redis, prefix));
    expect(await remote.refresh('a')).toBe(2);
    expect(await until(async () => (await get('a')) === 2)).toBe(true);
  });

  test('a local hit sends nothing', async () => {
    const { get, proxy } = await prepare();
    const reads = () => proxy.sent.split('mget').length;
    const before = reads();
    await get('a');
    expect(reads()).toBe(before);
  });

  test('the tier is emptied when it drops, and fills again afterwards', async () => {
    const { get, remote, proxy } = await prepare();
    proxy.refuse();
    proxy.cut();
    await remote.invalidate('a');
    await until(async () => (await get('a')) !== 1);
    proxy.accept();
    await untilLocal(get, 'a');
    expect(await get('a')).toBe(await remote('a'));
  });

  test('the tier is emptied when it goes silent', async () => {
    const { get, remote, proxy } = await prepare();
    const swallowed = proxy.holdWhen('replies', 'message');
    await remote.invalidate('a');
    await swallowed;
    expect(await until(async () => (await get('a')) === 2)).toBe(true);
  });

  test('a process that wakes from a pause does not serve a copy whose notice is unread', async () => {
    const { get, remote, proxy } = await prepare();
    const unread = proxy.holdWhen('replies', 'message');
    await remote.invalidate('a');
    await unread;
    // As in a frozen process, the clock moves and no timer runs.
    passTime(3001);
    const first = get('a');
    proxy.release();
    expect(await first).toBe(2);
    await untilLocal(get, 'a');
  });

  test('an answer that a notice overtook is not kept', async () => {
    const { get, remote, proxy } = await prepare();
    const old = await remote('b');
    const answerHeld = proxy.holdWhen('replies', /F\d{13} /);
    const slowRead = get('b');
    await answerHeld;
    await remote.clear();
    // Once the copy of "a" is gone, the notice has arrived.
    const queued = [];
    await until(() => {
      const before = get.stats().localHits;
      queued.push(get('a'));
      return get.stats().localHits === before;
    });
    proxy.release();
    expect(await slowRead).toBe(old);
    await Promise.all(queued);
    expect(await get('b')).toBeGreaterThan(old);
  });
});
