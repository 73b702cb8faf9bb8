import { connect } from 'node:net';
import { Agent, interceptors, MockAgent, ProxyAgent } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { failure, reply, serve } from './helpers.js';

function owned(dispatcher) {
  onTestFinished(() => dispatcher.close());
  return dispatcher;
}

test('one connection carries large failures, also after a middleware threw', async () => {
  const large = (status) => reply(status, {}, Buffer.alloc(1 << 20));
  const { api, sockets } = await serve(large(200), large(503), large(503), large(200));
  const single = api.dispatcher(owned(new Agent({ connections: 1 })));
  await failure(single.use((_context, next) => next().then(() => Promise.reject(1))).get('/'));
  expect(await (await single.get('/')).bytes()).toHaveLength(1 << 20);
  expect(sockets.size).toBe(1);
});

test('a request that timed out in the queue is never sent', async () => {
  const held = [];
  const { api, seen } = await serve((response) => held.push(response), 200);
  const single = api.dispatcher(owned(new Agent({ connections: 1 })));
  const first = single.get('/first');
  const error = await failure(single.post('/queued', { timeout: 20 }));
  expect(error.attemptErrors).toHaveLength(3);
  await expect.poll(() => held, { timeout: 20_000 }).toHaveLength(1);
  held[0].end();
  await Promise.all([first, single.get('/last')]);
  expect(seen.map(({ url }) => url)).toEqual(['/first', '/last']);
});

test("the user's dispatcher stays open", async () => {
  const { api, url } = await serve(200);
  const agent = owned(new Agent());
  await api.dispatcher(agent).get('/');
  await api.close();
  const { body } = await agent.request({ origin: url, path: '/', method: 'GET' });
  expect(await body.text()).toBe('body 200');
});

test('MockAgent', async () => {
  const { api, url } = await serve(500);
  const agent = owned(new MockAgent());
  agent.disableNetConnect();
  const expected = { path: '/a?b=1', method: 'PUT', body: '[1]', headers: { 'x-key': 'k' } };
  agent.get(url).intercept(expected).replyWithError(new Error('down'));
  agent
    .get(url)
    .intercept(expected)
    .reply(200, { ok: 1 }, { headers: { 'set-cookie': ['a=1', 'b=2'] } });
  const mocked = api.dispatcher(agent).headers({ 'x-key': 'k' });
  const response = await mocked.put('/a', { query: { b: 1 }, json: [1] });
  expect(await response.json()).toEqual({ ok: 1 });
  expect(response.headers.getSetCookie()).toEqual(['a=1', 'b=2']);
  const unmatched = await failure(mocked.get('/other'));
  expect([unmatched.code, unmatched.attemptErrors.length]).toEqual(['HTTP_NOT_SENT', 1]);
});

test('ProxyAgent', async () => {
  const [target, proxy] = [await serve(200), await serve(200)];
  const tunnels = [];
  proxy.server.on('connect', (request, socket) => {
    tunnels.push(request.url);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(target.port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  await target.api.dispatcher(owned(new ProxyAgent(proxy.url))).get('/a');
  expect([tunnels, target.seen[0].url]).toEqual([[`127.0.0.1:${target.port}`], '/a']);
  await target.api
    .dispatcher(owned(new ProxyAgent({ uri: proxy.url, proxyTunnel: false })))
    .get('/b');
  expect(proxy.seen[0].url).toBe(`${target.url}/b`);
});

test('a dispatcher with interceptors', async () => {
  const { api } = await serve(reply(200, { 'set-cookie': ['a=1', 'b=2'] }, 'a'));
  const composed = owned(new Agent()).compose(interceptors.retry());
  const response = await api.dispatcher(composed).get('/');
  expect([await response.text(), response.headers.getSetCookie()]).toEqual(['a', ['a=1', 'b=2']]);
});

test('a POST that was answered has left, even if no connection was reported', async () => {
  const { api } = await serve(200);
  const dispatch = (_options, handler) => {
    handler.onHeaders(503, []);
    handler.onComplete([]);
  };
  expect((await failure(api.dispatcher({ dispatch }).post('/'))).attemptErrors).toHaveLength(1);
});
