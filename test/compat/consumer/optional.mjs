// Uses the optional peer in the argument, and prints the result or the error.
import { RedisLRU } from 'plinthkit/cache';
import { Database } from 'plinthkit/database';
import { RedisPool } from 'plinthkit/redis';
import { column, createTables, defineTable, intId, Repository } from 'plinthkit/repository';
import { msgpackSerializer } from 'plinthkit/serializer';
import { enableOpenTelemetry } from 'plinthkit/telemetry';
import { z } from 'zod';

const uses = {
  async '@electric-sql/pglite'() {
    const db = new Database({ url: 'pglite://memory' });
    const notes = defineTable('notes', { id: intId(), text: column(z.string()).unique() });
    await createTables(db, [notes]);
    const repo = new Repository(db, notes);
    const refused = await db.session(async () => {
      await repo.create({ text: 'kept' });
      const twice = db.session(() => repo.createMany([{ text: 'undone' }, { text: 'kept' }]));
      return twice.catch((error) => error.code);
    });
    return { refused, rows: await repo.filter({}) };
  },

  async '@msgpack/msgpack'() {
    const bytes = msgpackSerializer.marshal(new Map([[7n, new Date(5)]]));
    return msgpackSerializer.unmarshal(bytes).get(7n).getTime();
  },

  async '@opentelemetry/api'() {
    enableOpenTelemetry();
    // With `catch`, it may be absent when this file is bundled.
    const sdk = await import('@opentelemetry/sdk-trace-node').catch((error) =>
      Promise.reject(error),
    );
    const exporter = new sdk.InMemorySpanExporter();
    const spanProcessors = [new sdk.SimpleSpanProcessor(exporter)];
    const provider = new sdk.NodeTracerProvider({ spanProcessors });
    provider.register();

    await new RedisLRU(new RedisPool({ url: 'memory://' })).wrap('price', async () => 12)();
    await provider.forceFlush();
    const spans = exporter.getFinishedSpans();
    const nameOf = (id) => spans.find((span) => span.spanContext().spanId === id)?.name ?? null;
    return Object.fromEntries(
      spans.map((span) => [span.name, nameOf(span.parentSpanContext?.spanId)]),
    );
  },
};

void uses[process.argv[2]]()
  .catch(({ code, message }) => ({ code, message }))
  .then((outcome) => console.log(JSON.stringify(outcome)));
