import type { Attributes } from '@opentelemetry/api';
import { perProcess } from '../core/copies.js';
import type { OperationStart } from '../core/events.js';
import { type Api, loadApi, REQUEST_ID, SCOPE } from './api.js';
import { MOMENTS, type Moments, OPERATIONS, type Operations } from './catalog.js';
import { momentConventions, operationConventions } from './conventions.js';
import { continueTrace } from './incoming.js';
import { counts, durations } from './metrics.js';
import { type Subscription, subscribe, subscription } from './subscribe.js';

// Every copy of the kit publishes on the same channels, so a second bridge would double each span.
const bridge = perProcess('telemetry.bridge', () => ({
  users: 0,
  subscriptions: [] as Subscription[],
}));

/**
 * Turns the kit's events into OpenTelemetry spans and metrics, and propagates traces over HTTP. It
 * uses the global SDK, which you can register before or after. Several calls share one bridge,
 * which stays on until every returned subscription is closed.
 *
 * @example
 * ```ts
 * import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
 * import { enableOpenTelemetry } from 'plinthkit/telemetry';
 *
 * new NodeTracerProvider().register(); // give it your span processors
 * enableOpenTelemetry();
 * ```
 * @throws `KitError` with `MISSING_DEPENDENCY` if `@opentelemetry/api` is not installed.
 */
export function enableOpenTelemetry(): Subscription {
  const api = loadApi();
  if (bridge.users++ === 0) {
    bridge.subscriptions = [
      ...OPERATIONS.map((name) => bridgeOperation(api, name)),
      ...MOMENTS.map((name) => bridgeMoment(api, name)),
    ];
  }
  const leave = () => {
    if (--bridge.users === 0) for (const each of bridge.subscriptions) each.close();
  };
  return subscription([leave]);
}

function bridgeOperation<Name extends keyof Operations>(api: Api, name: Name): Subscription {
  const { context, propagation, trace, SpanKind, SpanStatusCode } = api;
  const convention = operationConventions[name];
  const kind = SpanKind[convention.kind ?? 'INTERNAL'];
  const record = durations(api, convention.metric);

  return subscribe(`${name as keyof Operations}:start`, (start) => {
    const { event, wrap, onEnd } = start as OperationStart<Operations[Name]>;
    const parent = 'headers' in start ? continueTrace(api, start) : context.active();
    if (!parent) return;
    const labels = convention.labels?.(event);
    const attributes = { ...labels, ...convention.details?.(event), [REQUEST_ID]: event.requestId };
    const span = trace
      .getTracer(SCOPE)
      .startSpan(convention.name(event), { kind, attributes: defined(attributes) }, parent);
    const inside = trace.setSpan(parent, span);
    wrap((run) => context.with(inside, run));
    onEnd(() => {
      const results = convention.results?.(event);
      const error = convention.error ? convention.error(event) : event.error;
      span.setAttributes(defined({ ...results, ...convention.counts?.(event) }));
      // No exception is recorded, since a message or a stack may quote the user's data.
      if (error) span.setAttribute('error.type', error).setStatus({ code: SpanStatusCode.ERROR });
      span.updateName(convention.name(event)).end();
      record(event.duration / 1000, { ...labels, ...results, 'error.type': error });
    });
    if ('streams' in start) for (const stream of start.streams()) context.bind(inside, stream);
    if ('addHeaders' in start) {
      const headers = {};
      propagation.inject(inside, headers);
      start.addHeaders(headers);
    }
  });
}

function bridgeMoment<Name extends keyof Moments>(api: Api, name: Name): Subscription {
  const convention = momentConventions[name];
  const count = counts(api, convention.metric);
  return subscribe(name, (event: Moments[Name]) => {
    const labels = convention.labels(event);
    const details = convention.details?.(event);
    count(1, labels);
    if (details) api.trace.getActiveSpan()?.addEvent(name, defined({ ...labels, ...details }));
  });
}

function defined(attributes: Attributes): Attributes {
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined));
}
