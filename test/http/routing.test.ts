import {
  HTTPError,
  HTTPNetworkError,
  HTTPSession,
  HTTPStatusError,
  HTTPTimeoutError,
  KitError,
} from 'plinthkit/http';
import { describe, expect, test } from 'vitest';
import { failure, hangUp, reset, serve } from './helpers.js';

async function routeOf(status: number, ...variants) {
  const { api, seen } = await serve(status);
  const session = variants.reduce((base, routes) => base.statuses(routes), api);
  const outcome = await session.get('/').catch((error) => error);
  expect(outcome.status).toBe(status);
  if (!(outcome instanceof HTTPStatusError)) return 'pass';
  return { 1: 'raise', 3: 'retry' }[seen.length];
}

describe('statuses', () => {
  test.each([
    ...[200, 204, 300, 304].map((status) => [status, 'pass']),
    ...[408, 429, 500, 502, 503, 504].map((status) => [status, 'retry']),
    ...[400, 404, 499, 501, 599, 799].map((status) => [status, 'raise']),
  ])('by default %i is routed to %s', async (status, route) => {
    expect(await routeOf(status)).toBe(route);
  });

  test.each([
    ['a class', 501, [{ retry: ['5xx'] }], 'retry'],
    ['a code over a class', 501, [{ retry: ['5xx'], raise: [501] }], 'raise'],
    ["a base's code over a class", 501, [{ pass: [501] }, { retry: ['5xx'] }], 'pass'],
    ['a code over the defaults', 503, [{ pass: [503] }], 'pass'],
    ['a class over the defaults', 503, [{ pass: ['5xx'] }], 'pass'],
    ['the other defaults', 502, [{ pass: [503] }], 'retry'],
    ["a base's code, re-routed", 409, [{ retry: [409] }, { pass: [409] }], 'pass'],
    ["a base's class, re-routed", 409, [{ retry: ['4xx'] }, { raise: ['4xx'] }], 'raise'],
    ['a replaced default list', 500, [{ retry: [503] }], 'raise'],
    ['a replaced list', 409, [{ pass: [409] }, { pass: [410] }], 'raise'],
    ['a kept list', 409, [{ pass: [409] }, { raise: [410], pass: undefined }], 'pass'],
    ['a success', 202, [{ retry: [202] }], 'retry'],
    ['unspecified', 799, [{ unspecified: 'pass' }], 'pass'],
    ['unspecified, for errors only', 200, [{ unspecified: 'retry' }], 'pass'],
    ['the defaults over unspecified', 503, [{ unspecified: 'pass' }], 'retry'],
  ])('%s', async (_name, status, variants, route) => {
    expect(await routeOf(status, ...variants)).toBe(route);
  });

  test('a code in two lists of one call is refused', () => {
    const api = new HTTPSession();
    expect(() => api.statuses({ retry: [409], pass: [409] })).toThrow(
      '409 is in both retry and pass',
    );
    expect(() => api.statuses({ retry: ['9xx'] })).toThrow('statuses.retry[0]');
    expect(() => api.exceptions({ retry: ['X'], raise: ['X'] })).toThrow('X is in both');
  });
});

describe('exceptions', () => {
  const isNetwork = (error) => error.code === 'HTTP_NETWORK';

  test.each([
    ['by default', {}, 3],
    ['a replaced list', { retry: [HTTPTimeoutError] }, 1],
    ['a code', { retry: ['ECONNRESET'] }, 3],
    ['a predicate', { retry: [isNetwork] }, 3],
    ['raise over the defaults', { raise: [KitError] }, 1],
    ['a code over a class', { retry: ['ECONNRESET'], raise: [HTTPNetworkError] }, 3],
    ['a subclass over its parent', { retry: [HTTPNetworkError], raise: [HTTPError, Error] }, 3],
    ['raise in a tie', { retry: [isNetwork], raise: [() => true] }, 1],
    ['unspecified', { retry: [], unspecified: 'retry' }, 3],
  ])('%s', async (_name, routes, attempts) => {
    for (const fault of [reset, hangUp]) {
      const { api, seen } = await serve(fault);
      expect(await failure(api.exceptions(routes).get('/'))).toBeInstanceOf(HTTPNetworkError);
      expect(seen).toHaveLength(attempts);
    }
  });

  test('do not route statuses', async () => {
    const { api, seen } = await serve(400);
    await failure(api.exceptions({ retry: [Error], unspecified: 'retry' }).get('/'));
    expect(seen).toHaveLength(1);
  });
});
