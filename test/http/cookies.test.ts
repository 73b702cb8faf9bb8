import { AsyncLocalStorage } from 'node:async_hooks';
import { CookieJar } from 'tough-cookie';
import { expect, test } from 'vitest';
import { failure, reply, serve } from './helpers.js';

test('cookies are stored and chosen on each hop, of failures and streams too', async () => {
  const { api, seen } = await serve(
    reply(302, { location: '/in/a', 'set-cookie': ['a=1; Path=/in', 'x=1; Domain=other.test'] }),
    reply(302, { location: '/out' }),
    reply(503, { 'set-cookie': 'b=2; Expires=Fri, 01 Jan 2100 00:00:00 GMT' }),
    reply(200, { 'set-cookie': 'c=3' }, 'body'),
  );
  const browser = api.cookies(new CookieJar());
  await (await browser.stream('/login')).close();
  await browser.get('/', { headers: { cookie: 'b=mine' } });
  await api.get('/');
  const sent = seen.map(({ headers }) => headers.cookie);
  expect(sent).toEqual([undefined, 'a=1', undefined, 'b=2', 'b=mine; c=3', undefined]);
});

test("a jar's error reaches the caller, and a jar that hangs meets the timeout", async () => {
  const { api } = await serve(reply(200, { 'set-cookie': 'a=1' }, 'body'));
  const broken = new Error('store is down');
  const failing = api
    .concurrency(1)
    .cookies({ getCookieString: () => '', setCookie: () => Promise.reject(broken) });
  expect(await failure(failing.stream('/'))).toBe(broken);
  expect(await failure(failing.get('/'))).toBe(broken);
  const hanging = api.cookies({ getCookieString: () => new Promise(() => {}), setCookie() {} });
  expect((await failure(hanging.get('/', { timeout: 10 }))).code).toBe('HTTP_TIMEOUT');
});

test('the jar runs in the context of its caller, after a queue and on a reused connection', async () => {
  const { api, seen } = await serve((response, { url }) => {
    const headers = { location: `${url}/in`, 'set-cookie': `user=${url.split('/')[1]}; Path=/` };
    response.writeHead(url.endsWith('/in') ? 200 : 302, headers).end();
  });
  const jars = new AsyncLocalStorage<CookieJar>();
  const browser = api.concurrency(1).cookies({
    getCookieString: (url) => jars.getStore().getCookieString(url),
    setCookie: (...cookie) => jars.getStore().setCookie(...cookie),
  });
  const users = ['ada', 'bob', 'cy'];
  await Promise.all(users.map((user) => jars.run(new CookieJar(), () => browser.get(`/${user}`))));
  expect(seen.map(({ headers }) => headers.cookie)).toEqual(
    users.flatMap((user) => [undefined, `user=${user}`]),
  );
});
