// Runs `given.part` under OpenTelemetry's instrumentations.
import { createRequire } from 'node:module';
import { print, quiet, readGiven, runChecks, uniqueId } from './checks.mjs';

const require = createRequire(import.meta.url);
const { context, propagation, trace } = require('@opentelemetry/api');
const sdk = require('@opentelemetry/sdk-trace-node');

const given = readGiven();
const exporter = new sdk.InMemorySpanExporter();
const provider = new sdk.NodeTracerProvider({
  spanProcessors: [new sdk.SimpleSpanProcessor(exporter)],
});
provider.register();

function instrument(driver, className, options) {
  const instrumentation = new (require(`@opentelemetry/instrumentation-${driver}`)[className])(
    options,
  );
  instrumentation.setTracerProvider(provider);
  // It patches a driver on `require`. For `import` alone, it would need its loader hook.
  if (driver !== 'undici') require(driver);
  return instrumentation;
}

/** Runs `work` in a trace of its own, and gives the driver's statements in that trace. */
async function traced(work) {
  const tracer = trace.getTracer('user');
  const [traceId, result] = await tracer.startActiveSpan('work', async (span) => [
    span.spanContext().traceId,
    await work(),
  ]);
  await provider.forceFlush();
  const statements = exporter
    .getFinishedSpans()
    .filter((span) => span.spanContext().traceId === traceId)
    .flatMap((span) => span.attributes['db.query.text'] ?? []);
  return { traceId, result, statements };
}

const parts = {
  async pg() {
    instrument('pg', 'PgInstrumentation', given.options);
    const { sql } = await import('kysely');
    const { Database } = await import('plinthkit/database');
    const { inSessions, select } = await import('./client-checks.mjs');
    const db = new Database({ url: given.databaseUrl, poolSize: 1 });
    const seen = async (database) => {
      const { result, statements } = await traced(() => inSessions(database));
      return { ...result, spans: statements.filter((text) => text.startsWith('select')).length };
    };
    const inSession = async (work) => (await traced(() => db.session(work))).result;
    return runChecks({
      sessions: () => seen(db),
      prepared: () => seen(db.prepared()),
      stillPrepared: () => select(db.query, sql`(select count(*) > 0 from pg_prepared_statements)`),
      pglite: () => seen(new Database({ url: 'pglite://memory' })),
      stream: () =>
        inSession(async (tx) => {
          const rows = [];
          const query = tx.selectNoFrom(sql`generate_series(1, ${3}::int)`.as('n'));
          for await (const { n } of query.stream(2)) rows.push(n);
          return rows;
        }),
      commented: () => inSession((tx) => select(tx, sql`current_query() ~ 'traceparent=.0{2}'`)),
      oneTransaction: () =>
        inSession(async (tx) => {
          const id = () => select(tx, sql`txid_current()`);
          const first = await id();
          return first === (await id());
        }),
    });
  },

  async ioredis() {
    instrument('ioredis', 'IORedisInstrumentation');
    const { DistributedLock, RedisLRU, RedisPool } = await import('plinthkit');
    const redis = new RedisPool({ url: given.redisUrl });
    await redis.use((client) => client.ping());
    const load = new RedisLRU(redis, { ttl: '1m' }).prefix(uniqueId()).wrap('a', async () => 1);
    const locks = new DistributedLock(redis).prefix(uniqueId());
    const commands = async (work) =>
      (await traced(work)).statements.map((text) => text.split(' ')[0]);
    return runChecks({
      use: () => commands(() => redis.use((client) => client.echo('a'))),
      miss: () => commands(() => load()),
      hit: () => commands(() => load()),
      lock: () => commands(() => locks.run('a', async () => {})),
    });
  },

  async undici() {
    const { HTTPSession, plainDelay } = await import('plinthkit/http');
    const { enableOpenTelemetry } = await import('plinthkit/telemetry');
    const { witness } = await import('./http-checks.mjs');
    const { Agent } = await import(given.undici);
    const tool = (options) => instrument('undici', 'UndiciInstrumentation', options);
    const api = new HTTPSession({ baseUrl: given.url, logger: quiet }).retry({
      backoff: plainDelay(0),
    });
    const dispatchers = [false, new Agent({ connections: 1 })];

    /** For each request of a retry and a redirect, how many of each header it had. */
    async function countHeaders(dispatcher) {
      const id = uniqueId();
      const caller = propagation.extract(context.active(), {
        traceparent: `00-${id.replace(/^compat|-/g, '')}-${'1'.repeat(16)}-01`,
        tracestate: 'shop=1',
        baggage: 'tenant=a',
      });
      const call = () => api.dispatcher(dispatcher).get('/flaky', { query: { id } });
      const { traceId } = await context.with(caller, () => traced(call));
      const count = (headers, part) => headers.filter((text) => text.includes(part)).length;
      return (await witness(given.url).hits(id)).map((headers) =>
        ['traceparent', traceId, 'tracestate', 'baggage']
          .map((part) => count(headers, part))
          .join(),
      );
    }
    const under = (setUp) => async () => {
      const started = setUp();
      const counts = [];
      for (const dispatcher of dispatchers) counts.push(...(await countHeaders(dispatcher)));
      for (const each of started) each.close ? each.close() : each.disable();
      return counts;
    };
    return runChecks({
      toolFirst: under(() => [tool(), enableOpenTelemetry()]),
      bridgeFirst: under(() => [enableOpenTelemetry(), tool()]),
      toolAlone: under(() => [tool()]),
      ignored: under(() => [tool({ ignoreRequestHook: () => true }), enableOpenTelemetry()]),
      disabledSince: under(() => [enableOpenTelemetry()]),
    });
  },
};

print(await parts[given.part]());
