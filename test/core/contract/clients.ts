import { sql } from 'kysely';
import { RedisLRU } from 'plinthkit/cache';
import { Database } from 'plinthkit/database';
import { HTTPSession, plainDelay } from 'plinthkit/http';
import { DistributedLock } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';
import { jsonSerializer } from 'plinthkit/serializer';
import { AppSettings, secret } from 'plinthkit/settings';
import { Agent } from 'undici';
import * as z from 'zod';

/** The user's own objects say here when a client uses them. */
export const heard = [];
export const logger = (name) => ({
  // The count of suppressed warnings comes 10 s later, in the middle of some other observation.
  warn: (fields) => `${Object.keys(fields)}` === 'suppressed' || heard.push(`logger ${name}`),
});

const serializer = {
  ...jsonSerializer,
  format: 'noting',
  marshal(value) {
    heard.push('serializer');
    return jsonSerializer.marshal(value);
  },
};

const agent = new Agent();
const dispatcher = {
  dispatch(options, handler) {
    heard.push('dispatcher');
    return agent.dispatch(options, handler);
  },
};

const envFile = (name) => new URL(`./${name}.env`, import.meta.url);
const nothing = () => {};

function poolOn({ url, patience, client, logger }) {
  const place = client ? { client } : { url };
  return new RedisPool({ ...place, connectTimeout: patience, commandTimeout: patience, logger });
}

/**
 * One row for each client.
 *
 * - `open(place, options)` gives the client, and the `owner` that closes its connections.
 * - `work(client, { label, during, signal })` sends `label` to the server, and calls `during` as
 *   the user's own code.
 * - `builders` has lists of arguments, the first of which must change the behaviour of the base.
 * - `others` names the remaining public members.
 * - `nested()` gives options with containers in them, `bad` gives refused ones by their path, and
 *   `zeros` gives options to set, then the 0 or `false` that brings the base's behaviour back.
 *
 * Deadlines are whole hours, so that the observers can tell them from the kit's other timers.
 */
export const clients = [
  {
    name: 'AppSettings',
    open({ url }, options) {
      const fields = { NAME: z.string().default('none'), URL: secret(z.string()).optional() };
      const defaults = {
        source: { URL: url },
        envFiles: [envFile('first')],
        logger: logger('base'),
      };
      return { client: new AppSettings(fields, { ...defaults, ...options }) };
    },
    work: async (client, { during = nothing } = {}) =>
      client
        .envFile()
        .derive(() => ({ RESULT: during() }))
        .load(),
    builders: {
      with: [[{ upperCaseNames: false }], [{}]],
      extend: [[{ MORE: z.number().default(1) }], [{ NAME: z.string().default('other') }]],
      derive: [[(settings) => ({ DEPTH: (settings.DEPTH ?? 0) + 1 })]],
      envFile: [[envFile('second')], []],
      source: [[{ NAME: 'given' }], [{ SHOP_NAME: 'prefixed' }]],
      prefix: [['SHOP_'], ['']],
      strict: [[], [false]],
      logger: [[logger('a')], [logger('b')]],
    },
    others: [
      ...['load', 'example'],
      // Builders that show only with a reference or a secret file, as in test/settings.
      ...['expand', 'secretFiles'],
    ],
    nested: () => ({ source: { NAME: 'given' }, envFiles: [envFile('second')] }),
    bad: { prefix: { prefix: 'a b' }, 'envFiles[0]': { envFiles: [7] } },
    zeros: [[{ strict: true }, { strict: false }]],
  },
  {
    name: 'RedisPool',
    server: 'redis',
    open({ url, client, patience, logger }, options) {
      const place = client ? { client } : { url };
      const deadlines = { connectTimeout: patience, commandTimeout: patience };
      const pool = new RedisPool({ ...place, ...deadlines, logger, ...options });
      return { client: pool, owner: pool };
    },
    work: (client, { label, during = nothing, signal }) =>
      client.use(
        async (redis) => {
          await during();
          return redis.echo(label);
        },
        { signal },
      ),
    builders: {
      with: [[{ blockingTimeout: '7h' }], [{}]],
      commandTimeout: [['2h'], ['3h']],
      logger: [[logger('a')], [logger('b')]],
    },
    others: ['use', 'dedicated', 'health', 'close', Symbol.asyncDispose],
    nested: () => ({ commandTimeout: '2h' }),
    bad: { commandTimeout: { commandTimeout: 0 } },
    zeros: [],
  },
  {
    name: 'RedisLRU',
    server: 'redis',
    open(place, options) {
      const owner = poolOn(place);
      const defaults = { ttl: '12h', timeout: place.patience, logger: place.logger };
      return { client: new RedisLRU(owner, { ...defaults, ...options }), owner };
    },
    work(client, { label, during = nothing, signal }) {
      const cached = client.prefix(label).wrap('work', async () => {
        await during();
        return label;
      });
      return (signal ? cached.withSignal(signal) : cached)();
    },
    builders: {
      with: [[{ ttl: '16h', version: 3 }], [{}]],
      ttl: [['20h'], ['40h']],
      jitter: [[0.5], [0]],
      version: [[2], [0]],
      serializer: [[serializer], [jsonSerializer]],
      keyFunc: [[() => 'one'], [() => 'two']],
      prefix: [['one'], ['two']],
      timeout: [['2h'], ['3h']],
      maxEntries: [[1], [false]],
      staleWhileRevalidate: [['2h'], [0]],
      staleIfError: [['3h'], [0]],
      local: [[{ maxEntries: 5 }], [false]],
      logger: [[logger('a')], [logger('b')]],
    },
    /** The loads and lock holders that are being drained may still need cached functions. */
    servesWhileDraining: true,
    others: [
      ...['wrap', 'wrapMany', 'cached', 'method', 'invalidateTags'],
      // Builders that show only with a locale or a database, as in test/cache.
      ...['perLocale', 'durable'],
    ],
    nested: () => ({ ttl: '20h', local: { maxEntries: 5 } }),
    bad: { ttl: { ttl: '5 min' }, 'local.ttl': { local: { ttl: -1 } } },
    zeros: [
      [{ staleIfError: '3h' }, { staleIfError: 0 }],
      [{ local: {} }, { local: false }],
    ],
  },
  {
    name: 'DistributedLock',
    server: 'redis',
    open(place, options) {
      const owner = poolOn(place);
      return { client: new DistributedLock(owner, { ttl: '12h', ...options }), owner };
    },
    work: (client, { label, during = nothing, signal }) =>
      client.wait().run(label, during, { signal }),
    builders: {
      with: [[{ ttl: '9h', spin: 1 }], [{}]],
      ttl: [['6h'], ['18h']],
      spin: [[2], [0]],
      wait: [[{ timeout: 0 }], [{ timeout: 2 }]],
      noWait: [[]],
      ifTaken: [[{ retry: false }], [{ retry: true }]],
      errorDetails: [[{ a: [1] }], [{ b: 2 }]],
      renew: [[false], []],
      prefix: [['one'], ['two']],
      permits: [[2], [1]],
      shared: [[], [false]],
      logger: [[logger('a')], [logger('b')]],
    },
    /** For the builders that restore a default, a base on which they show. */
    startFrom: { noWait: { wait: { timeout: 0 } } },
    others: [
      ...['run', 'acquire', 'tryAcquire', 'wrap', 'locked'],
      // Builders that show only with a replica, in a session or after the work, as in test/lock.
      ...['replicas', 'untilCommit', 'holdAtLeast'],
    ],
    nested: () => ({ wait: { timeout: 0 }, ifTaken: { retry: false }, errorDetails: { a: [1] } }),
    bad: { spin: { spin: 1.5 }, 'wait.timeout': { wait: { timeout: 'soon' } } },
    zeros: [
      [{ spin: 2 }, { spin: 0 }],
      [{ wait: { timeout: 0 } }, { wait: false }],
    ],
  },
  {
    name: 'HTTPSession',
    server: 'http',
    open({ url, patience, logger }, options) {
      const retry = { retries: 1, backoff: plainDelay(0) };
      const defaults = {
        baseUrl: url,
        headers: { 'x-base': '1' },
        timeout: patience,
        retry,
        logger,
      };
      const client = new HTTPSession({ ...defaults, ...options });
      return { client, owner: client };
    },
    work: (client, { label, during = nothing, signal }) =>
      client
        .use(async (_context, next) => {
          await during();
          return next();
        })
        .get(`/${label}`, { signal }),
    builders: {
      with: [[{ headers: { 'x-with': '1' }, retry: { retries: 0 } }], [{}]],
      baseUrl: [[({ http }) => `${http}one`], [({ http }) => `${http}two`]],
      headers: [[{ 'x-more': '1' }], [{ 'x-base': null }]],
      crossOriginHeaders: [[['x-base']], [[]]],
      userAgent: [['one'], ['two']],
      timeout: [['2h'], ['3h']],
      deadline: [['30m'], [false]],
      retry: [[{ retries: 2 }], [{ methods: [] }]],
      statuses: [[{ pass: [503] }], [{ retry: [404] }]],
      exceptions: [[{ retry: [] }], [{ unspecified: 'retry' }]],
      redirects: [[false], [{ max: 0 }]],
      maxResponseSize: [[4000], [9000]],
      circuitBreaker: [[{ failures: 1, resetAfter: '10s' }], [false]],
      cookies: [[{ getCookieString: () => heard.push('jar') && '', setCookie: nothing }], [false]],
      dispatcher: [[dispatcher], [false]],
      logger: [[logger('a')], [logger('b')]],
      use: [[(_context, next) => heard.push('middleware') && next()]],
      notFoundAsNull: [[], [false]],
    },
    /** Their argument is made from the addresses of the servers. */
    addressed: ['baseUrl'],
    others: [
      ...['get', 'head', 'post', 'put', 'patch', 'delete', 'options', 'request', 'close'],
      ...['stream', 'asFetch'],
      // Builders that show only under parallel calls or with special servers, as in test/http.
      ...['concurrency', 'maxQueued', 'proxyFromEnv', 'decompress'],
      ...['tls', 'proxy', 'socketPath', 'connectTimeout'],
      Symbol.asyncDispose,
    ],
    nested: () => ({
      headers: { 'x-more': '1' },
      crossOriginHeaders: ['x-more'],
      retry: { retries: 1, backoff: plainDelay(0), methods: ['GET'] },
      statuses: { pass: [404] },
      exceptions: { raise: ['ECONNRESET'] },
      redirects: { max: 0 },
    }),
    bad: { timeout: { timeout: Number.NaN }, 'retry.retries': { retry: { retries: -1 } } },
    zeros: [
      [{ dispatcher }, { dispatcher: false }],
      [{ deadline: '30m' }, { deadline: false }],
    ],
  },
  {
    name: 'Database',
    server: 'postgres',
    open({ url, patience, logger }, options) {
      const deadlines = { connectTimeout: patience, statementTimeout: patience };
      const retry = { backoff: plainDelay(0) };
      const client = new Database({ url, poolSize: 1, ...deadlines, retry, logger, ...options });
      return { client, owner: client };
    },
    work: (client, { label, during = nothing, signal }) =>
      client.session(
        async (tx) => {
          await during();
          return sql`select ${label}::text`.execute(tx);
        },
        { signal },
      ),
    builders: {
      with: [[{ isolation: 'repeatable read', retry: { retries: 2 } }], [{}]],
      isolation: [['serializable'], ['read committed']],
      readOnly: [[], [false]],
      retry: [[{ retries: 1 }], [{ retries: 0 }]],
      connectTimeout: [['2h'], ['3h']],
      statementTimeout: [['4h'], ['5h']],
      idleTransactionTimeout: [['6h'], ['7h']],
      signal: [[AbortSignal.abort(new Error('stopped'))], [new AbortController().signal]],
      logger: [[logger('a')], [logger('b')]],
    },
    others: [
      ...['query', 'session', 'unsafeSession', 'outside', 'afterCommit', 'afterRollback'],
      ...['dedicated', 'health', 'close', Symbol.asyncDispose],
      // Builders that show only in the server's state or in a log, as in test/database.
      ...['fencedBy', 'prepared', 'logQueries', 'caughtUp'],
    ],
    nested: () => ({ readOnly: true, retry: { retries: 1, backoff: plainDelay(0) } }),
    bad: { isolation: { isolation: 'snapshot' }, 'retry.backoff': { retry: { backoff: 5 } } },
    zeros: [
      [{ retry: { retries: 1 } }, { retry: { retries: 0 } }],
      [{ readOnly: true }, { readOnly: false }],
    ],
  },
];

/** Calls a builder with one of its lists of arguments. */
export function build(row, client, [name, args], urls) {
  return client[name](...(row.addressed?.includes(name) ? [args[0](urls)] : args));
}

/** Every call of a builder that the row has, as `[name, args]`. */
export const stepsOf = (row) =>
  Object.entries(row.builders).flatMap(([name, lists]) => lists.map((args) => [name, args]));
