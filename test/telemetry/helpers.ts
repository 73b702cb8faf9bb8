import { context, metrics, propagation, trace } from '@opentelemetry/api';
import {
  AggregationTemporality,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
} from '@opentelemetry/sdk-metrics';
import {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-node';
import { DistributedLock } from 'plinthkit/lock';
import { enableOpenTelemetry, subscribe } from 'plinthkit/telemetry';
import { onTestFinished } from 'vitest';
import { withContext } from '../../src/core/context.js';
import { createCache } from '../cache/helpers.js';
import { redisUrl } from '../support/index.js';

export const asRequest = (requestId, work) => withContext({ requestId }, work);

/** The events of one name, for the rest of the test. */
export function record(name) {
  const events = [];
  onTestFinished(subscribe(name, (event) => events.push(event)).close);
  return events;
}

export function redisClients(url = redisUrl) {
  const made = createCache({ url });
  return { ...made, locks: new DistributedLock(made.pool, { prefix: made.prefix, ttl: '1m' }) };
}

/** Turns the bridge on, and only then registers the real SDK, for the rest of the test. */
export function startSdk(registration = {}) {
  const bridge = enableOpenTelemetry();
  const spanExporter = new InMemorySpanExporter();
  const tracing = new NodeTracerProvider({
    spanProcessors: [new SimpleSpanProcessor(spanExporter)],
  });
  tracing.register(registration);
  const exporter = new InMemoryMetricExporter(AggregationTemporality.CUMULATIVE);
  const metering = new MeterProvider({
    readers: [new PeriodicExportingMetricReader({ exporter })],
  });
  metrics.setGlobalMeterProvider(metering);
  onTestFinished(async () => {
    bridge.close();
    await Promise.all([tracing.shutdown(), metering.shutdown()]);
    for (const api of [context, metrics, propagation, trace]) api.disable();
  });

  const spans = (name?) =>
    spanExporter.getFinishedSpans().filter((span) => !name || span.name === name);
  const parentOf = (span) =>
    spans().find((other) => other.spanContext().spanId === span.parentSpanContext?.spanId);
  const pathOf = (span) => (parentOf(span) ? `${pathOf(parentOf(span))} > ` : '') + span.name;
  return {
    bridge,
    spans,
    /** Each span with its ancestors, in order of ending. Waits for a connection come and go. */
    paths: (chosen = spans()) => chosen.filter(({ name }) => name !== 'database.wait').map(pathOf),
    async metrics() {
      await metering.forceFlush();
      const all = exporter.getMetrics().at(-1).scopeMetrics[0].metrics;
      return Object.fromEntries(all.map((metric) => [metric.descriptor.name, metric]));
    },
  };
}

/** Runs `work` in a span of the user's own. */
export function inSpan(name, work) {
  return trace.getTracer('user').startActiveSpan(name, async (span) => {
    try {
      return await work();
    } finally {
      span.end();
    }
  });
}

export function traceparentOf(span) {
  const { traceId, spanId } = span.spanContext();
  return `00-${traceId}-${spanId}-01`;
}
