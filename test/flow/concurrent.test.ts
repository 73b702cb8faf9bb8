import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { mapConcurrent, streamConcurrent } from 'plinthkit/flow';
import { describe, expect, it, vi } from 'vitest';
import { gate, recordingLogger } from '../support/index.js';
import { badOption, ending, hang, listeners, pause, throwing, useFakeClock } from './helpers.js';

useFakeClock();
const failure = new Error('mine');
const idle = () => vi.advanceTimersByTimeAsync(0);

async function collect(stream, outcomes = []) {
  for await (const outcome of stream) outcomes.push(outcome);
  return outcomes;
}

it("keeps each item's value or error, in either order", async () => {
  const work = (ms) => (ms === 0 ? throwing(failure)() : pause(ms).then(() => ms * 2));
  const outcomes = [
    { item: 30, index: 0, ok: true, value: 60 },
    { item: 0, index: 1, ok: false, error: failure },
    { item: 10, index: 2, ok: true, value: 20 },
  ];
  expect((await ending(mapConcurrent([30, 0, 10], work))).value).toEqual(outcomes);
  const completed = await ending(mapConcurrent([30, 0, 10], work, { order: 'completion' }));
  expect(completed.value).toEqual([outcomes[1], outcomes[2], outcomes[0]]);
});

it('gives every item once and stays within its bounds', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.nat(20), { maxLength: 20 }),
    fc.record({
      concurrency: fc.integer({ min: 1, max: 5 }),
      buffer: fc.nat(3),
      order: fc.constantFrom('input', 'completion'),
    }),
    fc.nat(5),
    fc.nat(5),
    async (times, options, readTime, useTime) => {
      let [running, held, mostRunning, mostHeld] = [0, 0, 0, 0];
      const [finished, seen] = [[], []];
      async function* source() {
        for (const time of times) {
          mostHeld = Math.max(mostHeld, ++held);
          if (readTime) await pause(readTime);
          yield time;
        }
      }
      const work = async (time, { index }) => {
        mostRunning = Math.max(mostRunning, ++running);
        await pause(time);
        running--;
        finished.push(index);
      };
      const consume = async () => {
        for await (const { index } of streamConcurrent(source(), work, options)) {
          seen.push(index);
          if (useTime) await pause(useTime);
          held--;
        }
      };
      expect((await ending(consume())).error).toBeUndefined();
      expect(seen).toHaveLength(times.length);
      expect(seen).toEqual(options.order === 'input' ? [...times.keys()] : finished);
      expect(mostRunning).toBeLessThanOrEqual(options.concurrency);
      expect(mostHeld).toBeLessThanOrEqual(options.concurrency + options.buffer);
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 100 });
});

it('keeps every place busy behind a slow item when it makes a list', async () => {
  const mapped = mapConcurrent([100, ...Array(10).fill(10)], pause, { concurrency: 2 });
  expect((await ending(mapped)).after).toBe(100);
});

describe.each(['sync', 'async'])('on an endless %s source', (kind) => {
  function endless() {
    const state = { read: 0, closed: false };
    function* numbers() {
      try {
        for (;;) yield state.read++;
      } finally {
        state.closed = true;
      }
    }
    async function* later() {
      yield* numbers();
    }
    return [kind === 'sync' ? numbers() : later(), state];
  }

  it('reads nothing until asked, and no further than its bounds behind a slow item', async () => {
    const [source, state] = endless();
    const slow = gate();
    const work = (n) => n || slow.promise;
    const stream = streamConcurrent(source, work, { concurrency: 3, buffer: 2 });
    await idle();
    expect(state.read).toBe(0);
    const first = stream.next();
    await idle();
    expect(state.read).toBe(5);
    slow.open('slow');
    expect((await first).value.value).toBe('slow');
    await stream.return();
    expect(state).toEqual({ read: 5, closed: true });
  });

  it('closes it and abandons the running items on a break', async () => {
    const [source, state] = endless();
    const { signal } = new AbortController();
    const late = gate();
    const signals = [];
    const work = async (n, context) => signals.push(context.signal) && n && (await late.promise);
    for await (const _ of streamConcurrent(source, work, { concurrency: 3, signal })) {
      await idle();
      break;
    }
    expect(state).toEqual({ read: 3, closed: true });
    expect(signals.map((each) => each.aborted)).toEqual([false, true, true]);
    expect(listeners(signal)).toBe(0);
    late.fail(failure);
  });

  it('closes it on abort, even while the consumer is busy', async () => {
    const [source, state] = endless();
    const controller = new AbortController();
    const stream = streamConcurrent(source, (n) => n && hang(), { signal: controller.signal });
    await stream.next();
    await idle();
    controller.abort(failure);
    await idle();
    expect(state).toEqual({ read: 10, closed: true });
    await expect(stream.next()).rejects.toBe(failure);
  });

  it('starts nothing after an abort from inside the work', async () => {
    const [source, state] = endless();
    const controller = new AbortController();
    const work = vi.fn((n) => n === 1 && controller.abort(failure));
    await expect(mapConcurrent(source, work, { signal: controller.signal })).rejects.toBe(failure);
    expect([work.mock.calls.length, state.closed]).toEqual([2, true]);
  });
});

it('gives outcomes, and lets go, while the source is stuck', async () => {
  const more = gate();
  let closed = false;
  async function* source() {
    try {
      yield 1;
      yield await more.promise;
    } finally {
      closed = true;
    }
  }
  const work = vi.fn();
  const stream = streamConcurrent(source(), work);
  expect((await stream.next()).value.item).toBe(1);
  expect((await ending(stream.return())).after).toBe(100);
  more.open(2);
  await idle();
  expect([work.mock.calls.length, closed]).toEqual([1, true]);
});

it('destroys a stream that has gone quiet', async () => {
  vi.useRealTimers();
  const source = new PassThrough({ objectMode: true });
  source.write('only');
  for await (const _ of streamConcurrent(source, String)) break;
  expect(source.destroyed).toBe(true);
  vi.useFakeTimers();
});

it("gives the started items' outcomes before the error of the source", async () => {
  function* source() {
    yield* [20, 10];
    throw failure;
  }
  const outcomes = [];
  expect((await ending(collect(streamConcurrent(source(), pause), outcomes))).error).toBe(failure);
  expect(outcomes.map(({ item }) => item)).toEqual([20, 10]);
});

it('warns of a source that fails to close', async () => {
  const logger = recordingLogger();
  const iterator = { next: () => ({ value: 1 }), return: throwing(failure) };
  for await (const _ of streamConcurrent({ [Symbol.iterator]: () => iterator }, String, { logger }))
    break;
  expect(logger.lines).toMatchObject([{ err: failure }]);
});

it('times each item from its own start', async () => {
  const work = (ms) => (ms ? pause(ms) : hang());
  const { value, after } = await ending(
    mapConcurrent([0, 40], work, { concurrency: 1, timeout: 50 }),
  );
  expect(value).toMatchObject([{ error: { code: 'TIMED_OUT' } }, { ok: true }]);
  expect(after).toBe(90);
});

it('names a bad option when it is given', async () => {
  expect(() => streamConcurrent([], String, { concurrency: 0 })).toThrow(badOption('concurrency'));
  expect(() => streamConcurrent('abc', String)).toThrow(badOption('items'));
  await expect(mapConcurrent([], 'close')).rejects.toEqual(badOption('work'));
  await expect(mapConcurrent([], String, { buffer: 1 })).rejects.toEqual(badOption('buffer'));
});
