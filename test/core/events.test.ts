import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect, it, onTestFinished, vi } from 'vitest';
import { withContext } from '../../src/core/context.js';
import { KitError } from '../../src/core/errors.js';
import { EventChannel, errorType, OperationChannel } from '../../src/core/events.js';

function listen(name, listener = vi.fn()) {
  subscribe(`plinthkit:${name}`, listener);
  onTestFinished(() => void unsubscribe(`plinthkit:${name}`, listener));
  return listener;
}

const moments = new EventChannel('moment');
const operations = new OperationChannel('operation');

it('publishes on a prefixed diagnostics channel, and knows when someone listens', () => {
  expect(moments.hasSubscribers).toBe(false);
  const listener = listen('moment');
  expect(moments.hasSubscribers).toBe(true);
  withContext({ requestId: 'a' }, () => moments.publish({ hit: true }));
  expect(listener.mock.calls).toEqual([[{ hit: true, requestId: 'a' }, 'plinthkit:moment']]);
});

it("never gives an event the id of a request that is only on the publisher's stack", () => {
  const listener = listen('moment');
  const publish = withContext({ requestId: 'owner' }, () => moments.boundToCaller());
  withContext({ requestId: 'bystander' }, () => {
    publish({});
    moments.publishShared({});
  });
  expect(listener.mock.calls.map(([event]) => event.requestId)).toEqual(['owner', undefined]);
});

it('starts the work at once, inside every wrapper, and publishes its results at the end', async () => {
  const stores = [new AsyncLocalStorage(), new AsyncLocalStorage()];
  for (const store of stores) {
    listen('operation:start', ({ wrap }) => wrap((run) => store.run('inside', run)));
  }
  const ended = listen('operation');
  const result = operations.trace({ seen: [] }, (event) => {
    event.seen = stores.map((store) => store.getStore());
    return 7;
  });
  expect(ended).not.toHaveBeenCalled();
  expect(await result).toBe(7);
  expect(ended.mock.calls[0][0]).toEqual({
    seen: ['inside', 'inside'],
    duration: expect.any(Number),
  });
});

it.each([
  ['never calls it', () => {}],
  ['calls it twice', (run) => [run(), run()]],
  ['calls it late', (run) => queueMicrotask(run)],
])('runs the work once under a wrapper that %s', async (_what, wrapper) => {
  listen('operation:start', ({ wrap }) => wrap(wrapper));
  const work = vi.fn();
  const result = operations.trace({}, work);
  expect(work).toHaveBeenCalledOnce();
  await result;
  expect(work).toHaveBeenCalledOnce();
});

it('rejects with the same error, and publishes only its type', async () => {
  const ended = listen('operation');
  const error = new RangeError('hunter2');
  const failing = operations.trace({}, () => {
    throw error;
  });
  await expect(failing).rejects.toBe(error);
  expect(ended.mock.calls[0][0]).toEqual({ error: 'RangeError', duration: expect.any(Number) });
});

it.each([
  [new KitError('LOCK_LOST', 'lost'), 'LOCK_LOST'],
  [new (class Declined extends Error {})(), 'Declined'],
  [AbortSignal.abort().reason, 'AbortError'],
  [Object.assign(new Error(), { name: 'card 4111 was declined' }), '_OTHER'],
  ['hunter2', '_OTHER'],
  [undefined, '_OTHER'],
])('names the type of failure %#', (error, type) => {
  expect(errorType(error)).toBe(type);
});
