import { describeError } from 'plinthkit/errors';
import { HTTPOverloadError, HTTPSession, plainDelay } from 'plinthkit/http';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { gate, until } from '../support/index.js';
import { failure, serve } from './helpers.js';

afterEach(() => vi.useRealTimers());

/** A session under a fake clock, whose server takes `duration()` for each request. */
function simulate(options, duration) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const ran = [];
  const dispatch = ({ path }, handler) => {
    ran.push(path);
    const timer = setTimeout(() => {
      handler.onHeaders(200, []);
      handler.onComplete();
    }, duration());
    handler.onConnect(() => clearTimeout(timer));
  };
  const api = new HTTPSession({
    baseUrl: 'http://busy.test',
    dispatcher: { dispatch },
    retry: { retries: 0, backoff: plainDelay(50) },
    logger: { warn() {} },
    ...options,
  });
  return { api, ran };
}

/** The outcomes of POSTs that start at even intervals. `undefined` is a success. */
async function offer(api, count, interval, options = () => ({})) {
  const calls = [];
  for (let index = 0; index < count; index++) {
    calls.push(
      api.post(`/${index}`, options()).then(
        () => undefined,
        (error) => error,
      ),
    );
    if (interval) await vi.advanceTimersByTimeAsync(interval);
  }
  await vi.runAllTimersAsync();
  return Promise.all(calls);
}

/** The same numbers from 0 to 1 on each run. */
function seeded(state = 1) {
  return () => {
    state = (state * 48_271) % 0x7fffffff;
    return state / 0x7fffffff;
  };
}

describe('under a steady overload, successes stay near capacity', () => {
  const uneven = (mean) => {
    const random = seeded();
    return () => Math.ceil(-mean * Math.log(random()));
  };
  const fixed = (time) => () => time;
  const slowsDown = (time) => {
    let count = 0;
    return () => (count++ < 100 ? time / 4 : time);
  };

  test.each([
    ['30% over', { concurrency: 5, timeout: 600 }, 1.3, 100, fixed],
    ['5% over', { concurrency: 5, timeout: 600 }, 1.05, 100, fixed],
    ['five times over', { concurrency: 5, timeout: 600 }, 5, 100, fixed],
    ['with one slot', { concurrency: 1, timeout: 600 }, 2, 100, fixed],
    [
      'with requests that take most of the timeout',
      { concurrency: 5, timeout: 600 },
      2,
      450,
      fixed,
    ],
    ['with uneven requests', { concurrency: 5, timeout: 1000 }, 1.5, 100, uneven],
    ['after the server slows down', { concurrency: 5, timeout: 1000 }, 5, 200, slowsDown],
    ['with retries', { concurrency: 5, timeout: 600, retry: { retries: 2 } }, 1.3, 100, fixed],
    ['under a deadline', { concurrency: 5, deadline: 600, retry: { retries: 2 } }, 2, 100, fixed],
  ])('%s', async (_name, options, load, mean, durations) => {
    const { api, ran } = simulate(options, durations(mean));
    const outcomes = await offer(api, 1200, mean / options.concurrency / load);
    const later = [...outcomes.entries()].slice(600);
    const successes = later.filter(([, error]) => !error).length;
    expect(successes).toBeGreaterThan((0.9 * later.length) / load);

    const sent = new Set(ran);
    const wasted = later.filter(([index, error]) => error && sent.has(`/${index}`));
    expect(wasted.length).toBeLessThan(0.05 * successes);
    for (const [index, error] of outcomes.entries()) {
      if (error) expect(error.message.includes('was not sent')).toBe(!sent.has(`/${index}`));
    }
  });
});

describe('they stay up when the time limit covers more than the request', () => {
  const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));
  function timeoutSignal() {
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 1000);
    return { signal: controller.signal, timeout: '30s' };
  }

  // Three times what the server can take, so 200 of 600 calls are possible, or 100 of two requests.
  test.each([
    ['work after it', 180, (api) => api.use((_context, next) => next().then(() => pause(300)))],
    ['a second request', 40, (api) => api.use((_context, next) => next().then(next))],
    ['a call before it', 40, (api) => api.use((_context, next) => api.get('/token').then(next))],
    ["the caller's own signal", 180, (api) => api, timeoutSignal],
  ])('%s', async (_name, least, derive, options?) => {
    const { api } = simulate({ concurrency: 4, timeout: 1000 }, () => 100);
    const outcomes = await offer(derive(api), 1200, 1000 / 120, options);
    expect(outcomes.slice(600).filter((error) => !error).length).toBeGreaterThan(least);
  });
});

test.each([
  ['a slow first request', [500, 10, 10, 10], 600],
  ['slow requests before quick ones', [...Array(8).fill(225), ...Array(10).fill(2)], 2000],
  ['slow requests', [200, 200, 200], 650],
  ['one stall among many', [...Array(20).fill(10), 700, ...Array(5).fill(10)], 1000],
])('a batch that fits in its timeout succeeds in order, with %s', async (_name, times, timeout) => {
  const left = [...times];
  const { api, ran } = simulate({ concurrency: 1, timeout }, () => left.shift());
  expect(await offer(api, times.length, 0)).toEqual(times.map(() => undefined));
  expect(ran).toEqual(times.map((_, index) => `/${index}`));
});

test('of a batch that does not fit, only one round of requests is sent in vain', async () => {
  const { api, ran } = simulate({ concurrency: 5, timeout: 1050 }, () => 100);
  const errors = (await offer(api, 80, 0)).filter(Boolean);
  expect([ran.length, errors.length]).toEqual([55, 30]);
  errors.splice(0, 5);
  for (const error of errors) expect(error).toBeInstanceOf(HTTPOverloadError);
  expect(errors[0].code).toBe('HTTP_NOT_SENT');
  expect(describeError(errors[0])).toMatchObject({ status: 503, retryable: true });
});

test('with retries, none of such a batch is sent in vain, and the rest gets its turn', async () => {
  const options = { concurrency: 5, timeout: 1050, retry: { retries: 2 } };
  const { api, ran } = simulate(options, () => 100);
  expect((await offer(api, 120, 0)).filter(Boolean)).toEqual([]);
  expect(ran).toHaveLength(120);
});

test('the queue works as before once an outage is over', async () => {
  let duration = 60_000;
  const { api } = simulate({ concurrency: 2, timeout: 1000 }, () => duration);
  await offer(api, 200, 20);
  duration = 20;
  expect((await offer(api, 90, 0)).filter(Boolean)).toEqual([]);
});

describe('with its only slot taken', () => {
  async function occupied(...first) {
    const answer = gate();
    const hold = (response) => answer.promise.then(() => response.end());
    const { api, seen } = await serve(...first, hold, 200);
    const limited = api.concurrency(1);
    const take = () => {
      const holder = limited.get('/holder');
      return () => {
        answer.open();
        return holder;
      };
    };
    return { limited, seen, take };
  }

  test('a full queue refuses at once, and is not tried again', async () => {
    const { limited, seen, take } = await occupied();
    const free = take();
    const small = limited.maxQueued(2);
    const queued = [small.post('/1'), small.post('/2')];
    const error = await failure(small.post('/3'));
    expect([error.code, error.attemptErrors.length]).toEqual(['HTTP_NOT_SENT', 1]);
    expect(error.message).toContain('maxQueued is 2');
    await Promise.all([free(), ...queued]);
    await small.post('/4');
    expect(seen.map(({ url }) => url)).toEqual(['/holder', '/1', '/2', '/4']);
  });

  test.each([
    ['timeout', 'HTTP_TIMEOUT'],
    ['deadline', 'HTTP_DEADLINE'],
  ])('a %s in the queue says that nothing was sent', async (option, code) => {
    const { limited, take } = await occupied();
    const free = take();
    const error = await failure(limited.post('/late', { [option]: 10 }));
    expect([error.code, error.cause.code]).toEqual([code, 'HTTP_NOT_SENT']);
    expect(error.message).toMatch(/was not sent.*concurrency/);
    expect(describeError(error).retryable).toBe(true);
    await free();
  });

  test.each([
    ['a second next()', () => (_context, next) => Promise.race([next(), next()])],
    ['a call of its own', (api) => (_context, next) => Promise.race([next(), api.post('/audit')])],
  ])(
    'a middleware whose request is under way does not pass on the refusal of %s',
    async (_name, make) => {
      const { api, seen } = await serve(200);
      const limited = api.concurrency(1).maxQueued(0);
      const error = await failure(limited.use(make(limited)).post('/orders'));
      expect([error.code, error.cause.code]).toEqual(['HTTP_NOT_RESENT', 'HTTP_NOT_SENT']);
      await until(() => seen.length === 1);
    },
  );

  test('a refused retry does not claim that the call was not sent', async () => {
    const { limited, seen, take } = await occupied(503);
    let free;
    const backoff = () => {
      free = take();
      return 0;
    };
    const options = { headers: { 'idempotency-key': 'a' }, retry: { backoff } };
    const error = await failure(limited.maxQueued(0).post('/', options));
    expect([error.code, error.cause.status]).toEqual(['HTTP_NOT_RESENT', 503]);
    expect(describeError(error).retryable).toBe(false);
    await until(() => seen.length === 2);
    await free();
  });
});
