import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { CLIENT_RESULTS, HTTP_RESULTS, TIMER_RESULTS, TLS_RESULTS } from './expected.js';
import { kit, project, reportOf } from './project.js';
import { NEWEST_NODE, NODES } from './runtimes.js';
import { distrustCertificate, surroundings } from './surroundings.js';

const TOOLS = {
  '@electric-sql/pglite': 'latest',
  '@opentelemetry/api': 'latest',
  '@opentelemetry/instrumentation-ioredis': 'latest',
  '@opentelemetry/instrumentation-pg': 'latest',
  '@opentelemetry/instrumentation-undici': 'latest',
  '@opentelemetry/sdk-trace-node': 'latest',
  '@types/node': '24',
  msw2: 'npm:msw@2',
  msw3: 'npm:msw@3',
  nock14: 'npm:nock@14',
  nock15: 'npm:nock@15',
  typescript: 'latest',
  undici: '7',
  undici8: 'npm:undici@8',
  vitest: '4',
};

const user = project(NEWEST_NODE, {}, 'programs');
const given = surroundings();
// OpenTelemetry's SDK admits a new API version only some time after its release.
beforeAll(() => user.install({ ...kit, ...TOOLS }, '--legacy-peer-deps'));

describe.each(NODES)("the session's own pool on %s", (node) => {
  const report = (part) => reportOf(user.folder, node, 'runtime.mjs', given({ part }));

  test('passes the checks of http', async () => expect(await report('http')).toEqual(HTTP_RESULTS));

  test('trusts the ca of a session, and only in that session', async () => {
    distrustCertificate();
    expect(await report('tls')).toEqual(TLS_RESULTS);
  });
});

describe('a zstd body', () => {
  test('is decoded, buffered or streamed, in one piece or byte by byte', async () => {
    expect(await user.report('zstd.mjs', given({ part: 'whole' }))).toEqual({
      oneFrame: ['decoded'],
      severalFrames: ['decoded'],
      skippableFrames: ['decoded'],
      checksum: ['decoded'],
      noContentSize: ['decoded'],
      severalBlocks: ['decoded'],
    });
  });

  test('is refused if it is cut at any byte inside a frame, or its checksum is wrong', async () => {
    expect(await user.report('zstd.mjs', given({ part: 'damaged' }))).toEqual({
      cutInFirstFrame: ['HTTP_BAD_ENCODING'],
      cutInLaterFrame: ['HTTP_BAD_ENCODING'],
      cutInSkippableFrame: ['HTTP_BAD_ENCODING'],
      wrongChecksum: ['HTTP_BAD_ENCODING'],
    });
  });
});

describe.each(['post', 'asFetch'])('an upload through %s()', (through) => {
  const report = (part) => user.report('--expose-gc', 'uploads.mjs', given({ part, through }));

  test('leaves no memory behind', async () => {
    const freed = { sent: true, keptMebibytes: 0 };
    expect(await report('memory')).toEqual({
      blob: freed,
      formWithBlob: freed,
      formWithFile: freed,
      formWithText: freed,
    });
  });

  test('leaves no file open when it is aborted midway', async () => {
    const closed = { failure: 'AbortError', descriptors: 0 };
    expect(await report('aborted')).toEqual({ alone: closed, inForm: closed });
  });

  test('refuses the Blob of a file over 4 GiB, and sends nothing', async () => {
    const refused = { failure: 'INVALID_OPTION', hits: 0 };
    expect(await report('huge')).toEqual({ alone: refused, inForm: refused });
  });
});

test('a Request with a large file can be aborted midway, and its file is closed', async () => {
  const options = given({ part: 'aborted', through: 'request' });
  const closed = { failure: 'AbortError', descriptors: 0 };
  expect(await user.report('--expose-gc', 'uploads.mjs', options)).toEqual({
    alone: closed,
    inForm: closed,
  });
});

describe.each(['undici', 'undici8'])('HTTP/2 through the Agent of %s', (undici) => {
  const report = (part, more = {}) => user.report('http2.mjs', given({ undici, part, ...more }));

  test('gives a slow reader all that came before the trailers', async () => {
    expect(await report('trailers')).toEqual({ withLength: 'whole', withoutLength: 'whole' });
  });

  test('rejects a response that is cancelled midway', async () => {
    const rejected = { buffered: 'HTTP_NETWORK', streamed: 'HTTP_NETWORK' };
    expect(await report('cancelled')).toEqual({ withLength: rejected, withoutLength: rejected });
  });

  test('takes a whole response without a length, and warns of nothing', async () => {
    const whole = { text: 'first, last', warnings: [] };
    expect(await report('whole')).toEqual({ buffered: whole, streamed: whole });
  });

  test.each([
    ['without a length', {}],
    ['with a length', { 'content-length': '100' }],
  ])('resets an upload %s that fails midway, and never ends it', async (_name, headers) => {
    const frames = ['DATA', 'RST_STREAM'];
    expect(await report('upload', { headers })).toEqual({
      throws: { failure: 'The source broke', frames },
      aborted: { failure: 'The caller left', frames },
      timedOut: { failure: 'HTTP_TIMEOUT', frames },
    });
  });
});

describe.each(['undici', 'undici8'])('the dispatchers of %s', (undici) => {
  const report = (kind) => user.report('--no-warnings', 'dispatchers.mjs', given({ undici, kind }));

  test.each([
    'Agent',
    'Agent over HTTP/2',
    'Pool',
    'Client',
    'RetryAgent',
    'ProxyAgent',
    'interceptors',
    'getGlobalDispatcher()',
    'MockAgent that lets requests through',
  ])('%s', async (kind) => expect(await report(kind)).toEqual(HTTP_RESULTS));

  test('MockAgent', async () => {
    expect(await report('MockAgent')).toEqual({
      retried: 'mocked',
      streamed: 'streamed',
      slow: 'HTTP_TIMEOUT',
      unmatched: 'HTTP_NOT_SENT',
    });
  });
});

test('the dispatchers of both versions type-check', async () => {
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --types node';
  expect(await user.tsc(`${flags} dispatcher-types.mts`)).toBe('');
});

describe("under OpenTelemetry's instrumentation of", () => {
  const report = (more) => user.report('opentelemetry.mjs', given(more));

  test.each([
    [{}, false],
    [{ addSqlCommenterCommentToQueries: true }, true],
    [{ enableTraceContextPropagation: true, enhancedDatabaseReporting: true }, false],
  ])('pg with %o, sessions work and have spans', async (options, commented) => {
    const seen = { ...CLIENT_RESULTS.session, spans: 3 };
    expect(await report({ part: 'pg', options })).toEqual({
      sessions: seen,
      prepared: seen,
      stillPrepared: true,
      pglite: seen,
      stream: [1, 2, 3],
      commented,
      oneTransaction: true,
    });
  });

  test("ioredis, the kit's commands are in the caller's trace", async () => {
    const script = expect.stringMatching(/^eval/);
    expect(await report({ part: 'ioredis' })).toEqual({
      use: ['echo'],
      miss: ['mget', script, script],
      hit: ['mget'],
      lock: [script, script],
    });
  });

  test.each(['undici', 'undici8'])('%s, a request has each trace header once', async (undici) => {
    const once = Array(6).fill('1,1,1,1');
    expect(await report({ part: 'undici', undici })).toEqual({
      toolFirst: once,
      bridgeFirst: once,
      toolAlone: once,
      ignored: once,
      disabledSince: once,
    });
  });
});

// The table in docs/stacks.md.
test.each([
  ['undici', { 'node:http': 'real', session: 'real', globalDispatcher: 'mocked' }],
  ['undici8', { 'node:http': 'real', session: 'real', globalDispatcher: 'mocked' }],
  ['nock14', { 'node:http': 'mocked', session: 'real' }],
  ['nock15', { 'node:http': 'mocked', session: 'mocked' }],
  ['msw2', { 'node:http': 'mocked', session: 'real' }],
  ['msw3', { 'node:http': 'mocked', session: 'real' }],
])(
  '%s sees of a session what it sees of undici, and leaves the servers alone',
  async (library, seen) => {
    expect(await user.report('mocks.mjs', given({ library }))).toEqual({
      ...seen,
      fetch: 'mocked',
      bareUndici: seen.session,
      connectedEarlier: 'real',
      clients: CLIENT_RESULTS,
      secureClients: CLIENT_RESULTS,
    });
  },
);

describe('fake timers', () => {
  const underNodeTest = (withPerformance) =>
    user.report('--no-warnings', 'node-timers.mjs', given({ withPerformance }));

  test('of node:test move no ttl and end no lock wait', async () => {
    const unmoved = {
      memoryTtl: false,
      memoryLockWait: 'still waits',
      redisLockWait: 'still waits',
    };
    expect(await underNodeTest(false)).toEqual({ ...TIMER_RESULTS, ...unmoved });
  });

  test('of node:test do so with a mock of performance.now', async () => {
    expect(await underNodeTest(true)).toEqual(TIMER_RESULTS);
  });

  test('of Vitest do so by themselves', async () => {
    const expected = { given: JSON.parse(given()), timers: TIMER_RESULTS };
    await writeFile(join(user.folder, 'expected.json'), JSON.stringify(expected));
    expect(await user.run('node_modules/vitest/vitest.mjs', 'run')).toMatch(/Tests .*1 passed/);
  });
});
