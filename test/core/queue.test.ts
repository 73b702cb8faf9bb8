import { getEventListeners } from 'node:events';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { Queue, WaitQueue } from '../../src/core/queue.js';

afterEach(() => vi.useRealTimers());

test('a queue agrees with an array, whatever leaves from its middle', () => {
  const step = fc.tuple(fc.constantFrom('push', 'push', 'shift', 'delete'), fc.nat(8));
  const agrees = (steps) => {
    const queue = new Queue();
    const model = [];
    for (const [action, item] of steps) {
      const index = model.indexOf(item);
      if (action === 'shift') expect(queue.shift()).toBe(model.shift());
      else if (action === 'delete') {
        expect(queue.delete(item)).toBe(index >= 0);
        if (index >= 0) model.splice(index, 1);
      } else if (index < 0) {
        queue.push(item);
        model.push(item);
      }
      expect([queue.size, queue.first]).toEqual([model.length, model[0]]);
    }
  };
  fc.assert(fc.property(fc.array(step, { size: 'medium' }), agrees), { seed: 1 });
});

test('waiters are served in order, and one that gave up is passed over in the same tick', async () => {
  vi.useFakeTimers();
  const queue = new WaitQueue();
  const leaving = new AbortController();
  const staying = new AbortController();
  const limit = (timeout) => ({ timeout, error: () => new Error(`after ${timeout}`) });
  const waits = Promise.allSettled([
    queue.wait(leaving.signal, limit(50)),
    queue.wait(undefined, limit(10)),
    queue.wait(staying.signal, limit(20)),
    queue.wait(undefined),
  ]);
  vi.advanceTimersByTime(10);
  leaving.abort('left');
  expect(queue.nextTimeout).toBe(20);
  expect(['a', 'b', 'c'].map((value) => queue.resolveNext(value))).toEqual([true, true, false]);
  const outcomes = (await waits).map(({ value, reason }) => value ?? reason);
  expect(outcomes).toEqual(['left', new Error('after 10'), 'a', 'b']);
  expect([vi.getTimerCount(), getEventListeners(staying.signal, 'abort')]).toEqual([0, []]);
});

test('a signal that is aborted already never joins', async () => {
  const queue = new WaitQueue();
  await expect(queue.wait(AbortSignal.abort('early'))).rejects.toBe('early');
  expect(queue.size).toBe(0);
});

test('rejectAll gives each waiter an error of its own', async () => {
  const queue = new WaitQueue();
  const waits = Promise.allSettled([queue.wait(undefined), queue.wait(undefined)]);
  queue.rejectAll(() => new Error('closed'));
  const [one, other] = (await waits).map(({ reason }) => reason);
  expect([one.message, other.message, one === other]).toEqual(['closed', 'closed', false]);
});
