import { plainDelay } from 'plinthkit/http';
import { afterEach, expect, test, vi } from 'vitest';
import { retryAfterOf } from '../../src/http/policy/retry-after.js';
import { until } from '../support/index.js';
import { failure, firstDelay, reply, serve } from './helpers.js';

afterEach(() => vi.useRealTimers());

test.each([
  ['0', 0],
  ['7', 7000],
  ['007', 7000],
  ['9'.repeat(400), 60_000],
  [['2', '5'], 5000],
  ['Sun, 06 Nov 1994 08:49:37 GMT', 0],
  ['Fri, 31 Dec 2999 23:59:59 GMT', 60_000],
  ...['-1', '1.5', '1e3', 'soon', '', 'May 5'].map((text) => [text, 123]),
  ['Sat, 31 Feb 2999 00:00:00 GMT', 123],
  ['Fri, 31 Dec 2999 24:00:00 GMT', 123],
])('case %# gives its delay', async (header, delay) => {
  const { api } = await serve(reply(429, { 'retry-after': header }));
  expect(await firstDelay(api.retry({ backoff: plainDelay(123) }))).toBe(delay);
});

test.each([
  ['Tue, 06 Nov 2046 08:49:37 GMT', '2046-11-06T08:49:37Z'],
  ['Tuesday, 06-Nov-46 08:49:37 GMT', '2046-11-06T08:49:37Z'],
  ['Tue Nov  6 08:49:37 2046', '2046-11-06T08:49:37Z'],
  ['Mon, 31 Dec 2046 23:59:60 GMT', '2047-01-01T00:00:00Z'],
  ['Monday, 01-Jan-80 00:00:00 GMT', '2080-01-01T00:00:00Z'],
  // More than 50 years ahead, so it is 1981 and over.
  ['Thursday, 01-Jan-81 00:00:00 GMT', '2030-06-01T00:00:00Z'],
])('in 2030, %s waits until %s', (header, until) => {
  vi.useFakeTimers({ now: new Date('2030-06-01T00:00:00Z') });
  expect(Date.now() + retryAfterOf(['retry-after', header])).toBe(Date.parse(until));
});

test.each([1994, 2999])("a date is read by the server's clock, which says %i", async (year) => {
  const at = (second) => `Sun, 06 Nov ${year} 08:49:${second} GMT`;
  const { api } = await serve(reply(503, { date: at(30), 'retry-after': at(37) }));
  expect(await firstDelay(api)).toBe(7000);
});

test.each([
  ['5', 5000],
  ['3600', 15_000],
])('a redirect that asks for %s s is followed after %i ms', async (header, wait) => {
  const { api } = await serve(reply(302, { location: '/next', 'retry-after': header }), 200);
  const asked = [];
  const cookies = { getCookieString: (url) => asked.push(url) && '', setCookie() {} };
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const timers = vi.spyOn(globalThis, 'setTimeout');
  const call = api.cookies(cookies).get('/');
  await until(() => timers.mock.calls.some(([, delay]) => delay === wait));
  timers.mockRestore();
  await vi.advanceTimersByTimeAsync(wait - 1);
  expect(asked).toHaveLength(1);
  await vi.advanceTimersByTimeAsync(1);
  expect((await call).url).toMatch(/\/next$/);
});

test('an abort ends the wait of a redirect', async () => {
  const controller = new AbortController();
  const headers = { location: '/next', 'retry-after': 10, 'set-cookie': 'a=1' };
  const { api, seen } = await serve(reply(302, headers));
  const setCookie = () => void setImmediate(() => controller.abort('stop'));
  const session = api.cookies({ getCookieString: () => '', setCookie });
  expect(await failure(session.get('/', { signal: controller.signal }))).toBe('stop');
  expect(seen).toHaveLength(1);
});
