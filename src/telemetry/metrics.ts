import type { Attributes, Meter, MeterProvider } from '@opentelemetry/api';
import { type Api, SCOPE } from './api.js';

/** For each attribute of each metric. Hosts and names may come from the service's own users. */
const MOST_VALUES = 200;

const HTTP_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];
/** In seconds. The HTTP and database conventions each advise their own. */
const BUCKETS: Record<string, number[]> = {
  'http.client.request.duration': HTTP_BUCKETS,
  'http.server.request.duration': HTTP_BUCKETS,
  'db.client.operation.duration': [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10],
};
const OWN_BUCKETS = [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10, 30, 60];

export type Recorder = (value: number, labels: Attributes) => void;

/** Takes seconds. */
export function durations(api: Api, name: string): Recorder {
  return recorder(api, (meter) => {
    const advice = { explicitBucketBoundaries: BUCKETS[name] ?? OWN_BUCKETS };
    const histogram = meter.createHistogram(name, { unit: 's', advice });
    return (value, labels) => histogram.record(value, labels);
  });
}

export function counts(api: Api, name: string): Recorder {
  return recorder(api, (meter) => {
    const counter = meter.createCounter(name, { unit: '{event}' });
    return (value, labels) => counter.add(value, labels);
  });
}

/** Unlike a tracer, a meter that was made before the SDK was registered would stay a no-op. */
function recorder({ metrics }: Api, create: (meter: Meter) => Recorder): Recorder {
  const seen = new Map<string, Set<unknown>>();
  let current: { provider: MeterProvider; record: Recorder } | undefined;
  return (value, labels) => {
    const provider = metrics.getMeterProvider();
    if (current?.provider !== provider) {
      current = { provider, record: create(provider.getMeter(SCOPE)) };
    }
    current.record(value, bounded(labels, seen));
  };
}

function bounded(labels: Attributes, seen: Map<string, Set<unknown>>): Attributes {
  const kept: Attributes = {};
  for (const [name, value] of Object.entries(labels)) {
    if (value === undefined) continue;
    const values = seen.get(name) ?? new Set();
    if (values.size < MOST_VALUES) seen.set(name, values.add(value));
    if (values.has(value)) kept[name] = value;
    else if (typeof value === 'string') kept[name] = '_OTHER';
  }
  return kept;
}
