import { Readable } from 'node:stream';
import { HTTPRedirectError } from 'plinthkit/http';
import { expect, test } from 'vitest';
import { failure, reply, serve } from './helpers.js';

test.each([
  [301, 'POST', 'GET'],
  [302, 'POST', 'GET'],
  [302, 'PUT', 'PUT'],
  [303, 'PUT', 'GET'],
  [307, 'POST', 'POST'],
  [308, 'POST', 'POST'],
])('%i turns %s into %s', async (status, method, next) => {
  const moved = reply(status, { location: '../b?c=1#d', 'content-encoding': 'gzip' }, 'not gzip');
  const { api, url, seen } = await serve(moved, 200);
  const response = await api.headers({ authorization: 'a' }).request(method, '/x/y/a', { json: 1 });
  expect(response.url).toBe(`${url}/x/b?c=1`);
  expect(seen[1]).toMatchObject({ method: next, url: '/x/b?c=1', headers: { authorization: 'a' } });
  const body = [`${seen[1].body}`, seen[1].headers['content-type']];
  expect(body).toEqual(next === 'GET' ? ['', undefined] : ['1', 'application/json']);
});

test('HEAD stays HEAD', async () => {
  const { api, seen } = await serve(reply(303, { location: '/b' }), 200);
  await api.head('/');
  expect(seen[1].method).toBe('HEAD');
});

test('credentials do not cross origins, nor come back', async () => {
  const other = await serve((response) => reply(307, { location: home.url })(response));
  const home = await serve(reply(307, { location: other.url.replace('//', '//u:p@') }), 200);
  await home.api
    .headers({ 'x-key': 'k', 'x-team': 't', accept: 'a/b', 'content-type': 'a/b+json' })
    .crossOriginHeaders(['x-team'])
    .use((context, next) => {
      context.mergeHeaders({ 'x-token': 't' });
      return next();
    })
    .post('/', {
      json: 1,
      headers: { authorization: 'a', cookie: 'c', 'x-key': 'own', 'x-call': 'c' },
    });
  for (const { headers } of [other.seen[0], home.seen[1]]) {
    const names = Object.keys(headers).filter((name) => /^(x-|auth|cookie)/.test(name));
    expect(names.sort()).toEqual(['x-call', 'x-team']);
    expect(headers).toMatchObject({ accept: '*/*', 'content-type': 'application/json' });
  }
});

test('a loop ends at the limit and is not retried', async () => {
  const { api, seen } = await serve(reply(302, { location: '/' }));
  expect((await failure(api.get('/'))).code).toBe('HTTP_TOO_MANY_REDIRECTS');
  expect(seen).toHaveLength(21);
  await failure(api.redirects({ max: 1 }).get('/'));
  expect(seen).toHaveLength(23);
});

test('is a response when switched off, or without a location', async () => {
  const { api } = await serve(reply(302, { location: '/b' }, 'moved'), 302);
  expect(await (await api.redirects(false).get('/')).text()).toBe('moved');
  expect((await api.get('/')).status).toBe(302);
});

test.each(['data:text/plain,a', 'http://['])('%s is refused', async (location) => {
  const { api } = await serve(reply(302, { location }));
  expect(await failure(api.get('/'))).toBeInstanceOf(HTTPRedirectError);
});

test('a stream follows a 303 only', async () => {
  const { api, seen } = await serve(
    reply(307, { location: '/' }),
    reply(303, { location: '/' }),
    200,
  );
  const post = () => api.post('/', { body: Readable.from('a') });
  expect((await failure(post())).code).toBe('HTTP_BAD_REDIRECT');
  await post();
  expect(seen.map(({ method }) => method)).toEqual(['POST', 'POST', 'GET']);
});

test('a repeated Location is followed, and conflicting ones are refused', async () => {
  const twice = (...location) => reply(302, { location });
  const { api, seen } = await serve(twice('/a', '/a'), twice('/b', '/c'), 200);
  expect((await failure(api.get('/'))).code).toBe('HTTP_BAD_REDIRECT');
  expect(seen.map(({ url }) => url)).toEqual(['/', '/a']);
});
