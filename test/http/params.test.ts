import fc from 'fast-check';
import { expect, test } from 'vitest';
import { recordingLogger } from '../support/index.js';
import { failure, quickSession, serve } from './helpers.js';

test('any text arrives as one segment', async () => {
  const { url, seen } = await serve(200);
  const api = quickSession(`${url}/v1`);
  const pieces = [
    '.',
    '..',
    '/',
    '\\',
    '%2e',
    '%',
    '?',
    '#',
    '\t',
    ' ',
    '{id}',
    '$&',
    'é',
    '😀',
    ':',
  ];
  const texts = fc
    .array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 4 })
    .map((parts) => parts.join(''))
    .filter((text) => text !== '.' && text !== '..');
  const property = fc.asyncProperty(texts, async (id) => {
    await api.get('/users/{id}/x', { params: { id } });
    expect(seen.at(-1).url.split('/').map(decodeURIComponent)).toEqual([
      '',
      'v1',
      'users',
      id,
      'x',
    ]);
  });
  await fc.assert(property, { seed: 3986, numRuns: 150 });
});

test('placeholders work in paths, queries, whole URLs and streams, and only with params', async () => {
  const { api, url, seen } = await serve(200);
  await api.get('{a}/{b}.{a}?q={c}', { params: { a: 0, b: 10n, c: 'x&y=z' }, query: { r: '{a}' } });
  await api.get(`${url}/{a}`, { params: { a: 'http://other.test/' } });
  await api.get(new URL('/{a}', url), { params: { a: true } });
  await (await api.stream('/{a}', { params: { a: 'b c' } })).close();
  await api.get('/{a}');
  await api.get('/{größe}?q={a}', { params: { größe: 1, a: '' } });
  expect(seen.map((request) => request.url)).toEqual([
    '/0/10.0?q=x%26y%3Dz&r=%7Ba%7D',
    '/http%3A%2F%2Fother.test%2F',
    '/true',
    '/b%20c',
    '/%7Ba%7D',
    '/1?q=',
  ]);
});

test.each([
  ...['', '.', '..'].map((id) => ['/{id}', { id }, 'params.id', 'cannot be empty']),
  ...[undefined, null, NaN, {}, ['a']].map((id) => ['/{id}', { id }, 'params.id', 'expected text']),
  ['/{id}', { id: '\ud800' }, 'params.id', 'surrogate'],
  ['/{id}/{constructor}', { id: 1 }, 'params.constructor', 'has no value'],
  ['/users', { page: 2 }, 'params.page', 'go in "query"'],
  ['http:///{host}/', { host: 'a' }, 'params', 'host'],
  ['http://{host}/', { host: 'a' }, 'params', 'host'],
  ['/{id}', 'id', 'params', 'an object'],
])('%s with %o is refused', async (path, params, option, problem) => {
  const { api, seen } = await serve(200);
  const error = await failure(api.get(path, { params }));
  expect([error.code, error.option]).toEqual(['INVALID_OPTION', option]);
  expect(error.message).toContain(problem);
  expect(seen).toEqual([]);
});

test.each([
  ['/users/../../b/users/1?token=secret', true],
  ['/users/%2e%2E/.%2e/b', true],
  ['/users/..\\..\\b', true],
  ['../a2', true],
  ['/users/../teams', false],
  ['', false],
  ['?q=../..', false],
])('whether %s warns of leaving the base path: %s', async (path, warns) => {
  const { url, seen } = await serve(200);
  for (const base of ['/a', '/a/']) {
    const logger = recordingLogger();
    const api = quickSession(url + base).logger(logger);
    await api.get(`${url}/elsewhere`);
    await api.get(path);
    const warnings = logger.lines.map(({ message }) => message);
    expect(warnings).toEqual(warns ? [expect.stringMatching(/base path.*params/)] : []);
    expect(JSON.stringify(logger.lines)).not.toContain('secret');
  }
  expect(seen).toHaveLength(4);
});
