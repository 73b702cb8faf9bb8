import { RedisLRU } from 'plinthkit/cache';
import { RedisPool } from 'plinthkit/redis';
import { msgpackSerializer, superjsonSerializer, typed } from 'plinthkit/serializer';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { recordingLogger } from '../support/index.js';

afterEach(() => void vi.useRealTimers());

const clocks = {
  'fake timers': () => vi.useFakeTimers({ toFake: ['Date'] }),
  'a set system time': () => vi.setSystemTime(0),
};

describe.each(Object.entries(clocks))('under %s', (_name, fakeClock) => {
  function realAndFake() {
    const real = new Date(5);
    fakeClock();
    return [real, new Date(5)];
  }

  test.each([
    ['superjson', superjsonSerializer],
    ['msgpack', msgpackSerializer],
    ['typed', typed(z.array(z.coerce.date()))],
  ])('%s stores real and fake dates, also once the clock is real again', (_format, serializer) => {
    const dates = realAndFake();
    const times = () => serializer.unmarshal(serializer.marshal(dates)).map(Number);
    expect(times()).toEqual([5, 5]);
    vi.useRealTimers();
    expect(times()).toEqual([5, 5]);
  });

  test('a real and a fake date are the same cache key, and a result with one is cached', async () => {
    const logger = recordingLogger();
    const cache = new RedisLRU(new RedisPool({ url: 'memory://' }), { logger });
    const get = cache.wrap('day', async (_day) => ({ at: new Date() }));
    for (const date of realAndFake()) await get(date);
    expect(get.stats()).toMatchObject({ loads: 1, hits: 1 });
    expect(logger.lines).toEqual([]);
  });
});
