import type { Attributes } from '@opentelemetry/api';
import type { Moments, Operations } from './catalog.js';

/** How an operation becomes a span and a histogram of its duration. */
export interface OperationConvention<Event> {
  /** Default: `INTERNAL`. */
  readonly kind?: 'CLIENT' | 'SERVER';
  readonly metric: string;
  /** Asked again at the end. */
  name(event: Event): string;
  /** Known at the start. For the span and the metric. */
  labels?(event: Event): Attributes;
  /** Known at the start. For the span alone, since they take any number of values. */
  details?(event: Event): Attributes;
  /** Known at the end. For the span and the metric. */
  results?(event: Event): Attributes;
  /** Known at the end. For the span alone. */
  counts?(event: Event): Attributes;
  /** `error.type`, where it is not just the event's `error`. */
  error?(event: Event): string | undefined;
}

/** How a moment becomes a count and, where it has details, an event on the active span. */
export interface MomentConvention<Event> {
  readonly metric: string;
  labels(event: Event): Attributes;
  details?(event: Event): Attributes;
}

const METHODS = new Set('CONNECT DELETE GET HEAD OPTIONS PATCH POST PUT QUERY TRACE'.split(' '));

const cacheLabels = ({ name }: { name: string | undefined }) => ({ 'plinthkit.cache.name': name });
const lockLabels = ({ prefix }: { prefix: string }) => ({ 'plinthkit.lock.prefix': prefix });
const lockKeys = ({ keys }: { keys: readonly string[] }) => ({ 'plinthkit.lock.keys': [...keys] });
const lockOutcome = ({ outcome }: { outcome: string }) => ({ 'plinthkit.lock.outcome': outcome });
const httpStatus = ({ status }: { status?: number }) => ({ 'http.response.status_code': status });
const httpMethod = ({ method }: { method: string }) => ({
  'http.request.method': METHODS.has(method) ? method : '_OTHER',
});
const originalMethod = ({ method }: { method: string }) => ({
  'http.request.method_original': METHODS.has(method) ? undefined : method,
});
const httpName = ({ method }: { method: string }) => (METHODS.has(method) ? method : 'HTTP');

function httpServer({ origin }: { origin: string }): Attributes {
  const { hostname, port, protocol } = new URL(origin);
  return {
    'server.address': hostname.replace(/^\[|\]$/g, ''),
    'server.port': Number(port || (protocol === 'https:' ? 443 : 80)),
  };
}

function httpLabels(event: { method: string; origin: string }): Attributes {
  return { ...httpMethod(event), ...httpServer(event) };
}

function httpDetails(event: { method: string; url: string }): Attributes {
  return { 'url.full': event.url, ...originalMethod(event) };
}

function summaryOf({ operation, table }: Operations['database.statement']): string | undefined {
  return table ? `${operation} ${table}` : operation;
}

export const operationConventions: {
  readonly [Name in keyof Operations]: OperationConvention<Operations[Name]>;
} = {
  'server.request': {
    kind: 'SERVER',
    metric: 'http.server.request.duration',
    name: (event) => (event.route ? `${httpName(event)} ${event.route}` : httpName(event)),
    labels: (event) => ({ ...httpMethod(event), 'url.scheme': event.scheme }),
    details: (event) => ({ 'url.path': event.path, ...originalMethod(event) }),
    results: (event) => ({ 'http.route': event.route, ...httpStatus(event) }),
    error: ({ status = 0, error }) => error ?? (status >= 500 ? String(status) : undefined),
  },
  'cache.call': {
    metric: 'plinthkit.cache.call.duration',
    name: ({ name }) => `cache.call ${name}`,
    labels: cacheLabels,
    results: ({ outcome }) => ({ 'plinthkit.cache.outcome': outcome }),
  },
  'cache.load': {
    metric: 'plinthkit.cache.load.duration',
    name: ({ name }) => `cache.load ${name}`,
    labels: cacheLabels,
  },
  'cache.invalidation': {
    metric: 'plinthkit.cache.invalidation.duration',
    name: ({ name }) => (name ? `cache.invalidation ${name}` : 'cache.invalidation'),
    labels: (event) => ({ ...cacheLabels(event), 'plinthkit.cache.target': event.target }),
  },
  'lock.acquire': {
    metric: 'plinthkit.lock.acquire.duration',
    name: () => 'lock.acquire',
    labels: lockLabels,
    details: lockKeys,
    results: lockOutcome,
    // To a caller that does not wait, a taken lock is an answer.
    error: ({ outcome, error }) => (outcome === 'taken' ? undefined : error),
  },
  'lock.hold': {
    metric: 'plinthkit.lock.hold.duration',
    name: () => 'lock.hold',
    labels: lockLabels,
    details: lockKeys,
    results: lockOutcome,
    error: ({ outcome, error }) => error ?? (outcome === 'lost' ? 'LOCK_LOST' : undefined),
  },
  'http.call': {
    metric: 'plinthkit.http.call.duration',
    name: (event) => `http.call ${httpName(event)}`,
    labels: httpLabels,
    details: httpDetails,
    results: httpStatus,
    counts: ({ attempts }) => ({ 'plinthkit.http.attempts': attempts }),
  },
  'http.attempt': {
    kind: 'CLIENT',
    metric: 'http.client.request.duration',
    name: httpName,
    labels: httpLabels,
    details: (event) => ({
      ...httpDetails(event),
      'http.request.resend_count': event.resends || undefined,
    }),
    results: httpStatus,
    // By the conventions, the status decides, however the session routes it.
    error: ({ status = 0, error }) =>
      status >= 400 ? String(status) : error === 'HTTP_STATUS' ? undefined : error,
  },
  'database.session': {
    metric: 'plinthkit.database.session.duration',
    name: () => 'database.session',
    labels: ({ nested }) => ({ 'plinthkit.database.nested': nested }),
    results: ({ outcome }) => ({ 'plinthkit.database.outcome': outcome }),
    counts: ({ tries }) => ({ 'plinthkit.database.tries': tries }),
  },
  'database.statement': {
    kind: 'CLIENT',
    metric: 'db.client.operation.duration',
    name: (event) => summaryOf(event) ?? event.server?.database ?? systemOf(event),
    labels: (event) => ({
      'db.system.name': systemOf(event),
      'db.namespace': event.server?.database,
      'db.operation.name': event.operation,
      'db.collection.name': event.table,
      'db.query.summary': summaryOf(event),
      'server.address': event.server?.host,
      'server.port': event.server?.port,
    }),
    details: ({ sql }) => ({ 'db.query.text': sql }),
    results: ({ sqlState }) => ({ 'db.response.status_code': sqlState }),
    counts: ({ rowCount }) => ({ 'plinthkit.database.row_count': rowCount }),
    error: ({ sqlState, error }) => sqlState ?? error,
  },
  'database.wait': {
    metric: 'plinthkit.database.wait.duration',
    name: () => 'database.wait',
  },
};

export const momentConventions: {
  readonly [Name in keyof Moments]: MomentConvention<Moments[Name]>;
} = {
  'lock.lost': {
    metric: 'plinthkit.lock.losses',
    labels: (event) => ({ ...lockLabels(event), 'plinthkit.lock.reason': event.reason }),
    details: ({ key }) => lockKeys({ keys: [key] }),
  },
  'http.retry': {
    metric: 'plinthkit.http.retries',
    labels: (event) => ({ ...httpLabels(event), ...httpStatus(event), 'error.type': event.error }),
    details: ({ delay }) => ({ 'plinthkit.http.retry_delay': delay / 1000 }),
  },
  'http.circuitOpen': {
    metric: 'plinthkit.http.circuit.openings',
    labels: httpServer,
    details: () => ({}),
  },
  // The span that happens to be active is that of whichever request first used the socket.
  'redis.connection': {
    metric: 'plinthkit.redis.connection.changes',
    labels: ({ state, role, server }) => ({
      'plinthkit.redis.state': state,
      'plinthkit.redis.role': role,
      'plinthkit.redis.server': server,
    }),
  },
};

/** The events of earlier releases in the process do not say. */
function systemOf({ system }: { readonly system?: string }): string {
  return system ?? 'postgresql';
}
