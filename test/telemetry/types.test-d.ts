import type { CacheCallEvent } from 'plinthkit/cache';
import type { LockHoldEvent } from 'plinthkit/lock';
import type { ServerRequestEvent } from 'plinthkit/server';
import { enableOpenTelemetry, subscribe } from 'plinthkit/telemetry';
import { expectTypeOf } from 'vitest';

subscribe('cache.call', (event) => expectTypeOf(event).toEqualTypeOf<CacheCallEvent>());
subscribe('lock.hold:start', ({ event }) => expectTypeOf(event).toEqualTypeOf<LockHoldEvent>());
subscribe('server.request', (event) => expectTypeOf(event).toEqualTypeOf<ServerRequestEvent>());
subscribe('server.request:start', ({ headers }) => headers().traceparent);
subscribe('http.attempt:start', ({ addHeaders }) => addHeaders({ 'x-trace': '1' }));
// @ts-expect-error Only an attempt takes headers.
subscribe('http.call:start', ({ addHeaders }) => addHeaders);
// @ts-expect-error A moment has no start.
subscribe('lock.lost:start', () => {});

expectTypeOf(enableOpenTelemetry()).toExtend<Disposable>();
