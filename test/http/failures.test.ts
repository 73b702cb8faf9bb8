import { execFile } from 'node:child_process';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describeError } from 'plinthkit/errors';
import { HTTPNetworkError } from 'plinthkit/http';
import { subscribe } from 'plinthkit/telemetry';
import { Agent, MockAgent } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  failure,
  quickSession,
  reply,
  reset,
  serve,
  serveRaw,
  stall,
  stoppedServer,
} from './helpers.js';

describe('a failure that another try cannot mend is named and tried once', () => {
  test.each([
    [
      'oversized headers',
      /headers that are too large.*--max-http-header-size/,
      () => serve(reply(200, { a: 'a'.repeat(20_000) })),
    ],
    [
      'another protocol',
      /not HTTP/,
      () => serveRaw((socket) => socket.write('SSH-2.0-server\r\n')),
    ],
    [
      'https to an http port',
      /failed in TLS \(ERR_SSL_/,
      async () => ({ api: quickSession((await serve(200)).url.replace('http', 'https')) }),
    ],
  ])('%s', async (_name, message, start) => {
    const { api } = await start();
    const error = await failure(api.get('/'));
    expect(error.message).toMatch(message);
    expect([error.code, error.attemptErrors.length]).toEqual(['HTTP_NETWORK', 1]);
    expect(describeError(error).retryable).toBe(false);
    const insisting = api.exceptions({ retry: [HTTPNetworkError] });
    expect((await failure(insisting.get('/'))).attemptErrors).toHaveLength(3);
  });
});

test('a refused connection is told from a missing answer', async () => {
  const refused = await failure((await stoppedServer()).api.get('/'));
  expect(refused.message).toContain('could not connect (ECONNREFUSED)');
  expect((await failure((await serve(reset)).api.get('/'))).message).toContain('got no response');
});

test.each(['127.0.0.1', 'localhost'])('EMFILE points to concurrency, for %s', async (host) => {
  const url = `http://${host}:${(await serve(200)).port}`;
  const path = (file) => fileURLToPath(new URL(file, import.meta.url));
  const node = [process.execPath, '--import', 'tsx', path('./fixtures/many-sockets.ts'), url];
  const env = { ...process.env, TSX_TSCONFIG_PATH: path('../support/tsconfig.json') };
  const limited = ['-c', 'ulimit -n 1024 && exec "$@"', 'sh', ...node];
  const { stdout } = await promisify(execFile)('sh', limited, { env });
  expect(stdout).toMatch(/too many files are open \(EMFILE\).*concurrency\(\)/);
});

describe('HTTP_NOT_SENT is not said', () => {
  test('to a middleware that calls next() after its call was sent and has ended', async () => {
    const { api } = await serve(200);
    let again;
    await api
      .use((_context, next) => {
        again = next;
        return next();
      })
      .post('/');
    expect((await failure(again())).code).toBe('HTTP_NOT_RESENT');
  });

  test('when the dispatcher is destroyed under a request', async () => {
    const dispatcher = new Agent();
    const { api, seen } = await serve(() => dispatcher.destroy());
    const error = await failure(api.dispatcher(dispatcher).put('/'));
    expect([error.code, seen.length]).toEqual(['HTTP_NETWORK', 1]);
  });

  test.each([
    ['retry', 503],
    ['redirect', 307],
  ])('when only the %s is refused', async (_name, status) => {
    const mock = new MockAgent();
    mock.disableNetConnect();
    const origin = mock.get('http://mock.test');
    origin
      .intercept({ path: '/', method: 'PUT' })
      .reply(status, '', { headers: { location: '/b' } });
    const api = quickSession('http://mock.test').dispatcher(mock);
    expect((await failure(api.put('/'))).code).toBe('HTTP_NOT_RESENT');
    expect((await failure(api.put('/'))).code).toBe('HTTP_NOT_SENT');
  });
});

describe('the stack names the caller', () => {
  const cut = (response) => response.write('a', () => response.socket.end());
  const get = (api) => api.get('/');
  const kinds = {
    HTTP_STATUS: [503, get],
    HTTP_NETWORK: [reset, get],
    HTTP_TIMEOUT: [stall, (api) => get(api.timeout(5))],
    HTTP_DEADLINE: [stall, (api) => get(api.deadline(5))],
    HTTP_BAD_ENCODING: [reply(200, { 'content-encoding': 'gzip' }, 'plain'), get],
    HTTP_TOO_MANY_REDIRECTS: [reply(302, { location: '/' }), get],
    HTTP_BAD_REDIRECT: [reply(302, { location: 'ftp://a' }), get],
    HTTP_CIRCUIT_OPEN: [503, (api) => get(api.circuitBreaker({ failures: 1 }))],
    HTTP_RETRY_REQUESTED: [
      200,
      (api) => get(api.use((context, next) => next().then(() => context.retry()))),
    ],
  };

  async function chargeCard(call) {
    await call();
  }

  describe.each(['alone', 'under middleware and telemetry'])('%s', (setUp) => {
    test.each(Object.entries(kinds))('of %s', async (code, [answer, call]) => {
      let { api } = await serve(answer);
      if (setUp !== 'alone') {
        api = api.use((_context, next) => next());
        const subscription = subscribe('http.call', () => {});
        onTestFinished(() => subscription.close());
      }
      const error = await failure(chargeCard(() => call(api)));
      expect(error.code).toBe(code);
      expect(error.stack).toContain('chargeCard');
      expect(error.stack.split('\n')[0]).toBe(`${error.name}: ${error.message}`);
    });
  });

  test('of a fetch, and the reader of a stream', async () => {
    const { api } = await serve(cut, reset);
    async function readReport() {
      for await (const _chunk of await api.stream('/'));
    }
    expect((await failure(readReport())).stack).toContain('readReport');
    expect((await failure(chargeCard(() => api.asFetch()('/')))).stack).toContain('chargeCard');
  });

  test("but the user's own error keeps its stack", async () => {
    const { api } = await serve(200);
    const own = await failure(buffer(await (await serve(cut)).api.stream('/')));
    const { stack } = own;
    const throwing = api.use(() => Promise.reject(own));
    expect((await failure(chargeCard(() => throwing.get('/')))).stack).toBe(stack);
  });
});
