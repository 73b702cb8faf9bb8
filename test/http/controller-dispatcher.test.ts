import { gzipSync } from 'node:zlib';
import { Agent, interceptors, RetryAgent } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { gate, until } from '../support/index.js';
import { failure, reply, serve, stall } from './helpers.js';

const RAW_METHODS = ['onConnect', 'onHeaders', 'onData', 'onComplete', 'onError'];

/** As undici 8 does, it knows only the controller interface. The real one is in test/compat. */
function controllersOnly(dispatcher = new Agent()) {
  onTestFinished(() => dispatcher.destroy());
  const dispatch = (options, handler) => {
    const methods = Object.entries(handler).filter(([name]) => !RAW_METHODS.includes(name));
    return dispatcher.dispatch(options, Object.fromEntries(methods));
  };
  return { dispatch };
}

test('headers keep their repeats and their bytes', async () => {
  const location = Buffer.from('/é').toString('latin1');
  const answers = [reply(302, { location }), reply(200, { 'set-cookie': ['a=1', 'b=2'] }, 'ok')];
  const { api, seen } = await serve(...answers);
  const response = await api.dispatcher(controllersOnly()).put('/', { json: [1] });
  expect([await response.text(), response.headers.getSetCookie()]).toEqual(['ok', ['a=1', 'b=2']]);
  expect(seen.map(({ url }) => url)).toEqual(['/', '/%C3%A9']);
});

test('a body that an interceptor has decoded is not decoded again', async () => {
  const { api } = await serve(reply(200, { 'content-encoding': 'gzip' }, gzipSync('plain')));
  const decoding = controllersOnly(new Agent().compose(interceptors.decompress()));
  expect(await (await api.dispatcher(decoding).get('/')).text()).toBe('plain');
});

test('an abort drops the connection', async () => {
  const { api, seen, sockets } = await serve(stall);
  const controller = new AbortController();
  const call = failure(api.dispatcher(controllersOnly()).get('/', { signal: controller.signal }));
  await until(() => seen.length > 0);
  const [socket] = sockets;
  controller.abort();
  expect(await call).toBe(controller.signal.reason);
  await until(() => socket.destroyed);
});

test('a stream that a RetryAgent resumes is paused and resumed on its new connection', async () => {
  const size = 1 << 22;
  const cut = gate();
  const start = async (response) => {
    response.writeHead(200, { 'content-length': size + 1 }).write('a');
    await cut.promise;
    response.socket.destroy();
  };
  const rest = reply(206, { 'content-range': `bytes 1-${size}/${size + 1}` }, Buffer.alloc(size));
  const { api } = await serve(start, rest);
  const resuming = controllersOnly(new RetryAgent(new Agent(), { minTimeout: 1 }));
  let received = 0;
  for await (const chunk of await api.dispatcher(resuming).stream('/')) {
    received += chunk.length;
    cut.open();
    await new Promise(setImmediate);
  }
  expect(received).toBe(size + 1);
});
