import { Readable } from 'node:stream';
import fc from 'fast-check';
import { batched, slidingWindow } from 'plinthkit/helpers';
import { describe, expect, test } from 'vitest';

async function collect(source) {
  const lists = [];
  for await (const list of source) lists.push(list);
  return lists;
}

async function* later(source) {
  yield* source;
}

test('both agree with slicing, sync and async', async () => {
  const small = fc.integer({ min: 1, max: 5 });
  const pads = fc.constantFrom(undefined, null, 0);
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat()), small, small, pads, async (items, size, step, pad) => {
      const fill = (list) =>
        pad === undefined ? list : [...list, ...Array(size - list.length).fill(pad)];
      const starts = (every) => [...items.keys()].filter((index) => index % every === 0);
      const cut = (start) => fill(items.slice(start, start + size));
      const addsItems = (start) => start === 0 || start - step + size < items.length;
      const batches = starts(size).map(cut);
      const windows = starts(step)
        .filter(addsItems)
        .map(cut)
        .filter((list) => list.length === size);
      expect([...batched(items, size, { pad })]).toEqual(batches);
      expect([...slidingWindow(items, size, { step, pad })]).toEqual(windows);
      expect(await collect(batched(later(items), size, { pad }))).toEqual(batches);
      expect(await collect(slidingWindow(later(items), size, { step, pad }))).toEqual(windows);
    }),
    { seed: 80_819, numRuns: 500 },
  );
});

describe.each([batched, slidingWindow])('%o', (lists) => {
  test.each([(source) => source, later])(
    'reads only what it needs, and closes its source',
    async (wrap) => {
      const seen = { read: 0, closed: false };
      function* endless() {
        try {
          for (;;) yield seen.read++;
        } finally {
          seen.closed = true;
        }
      }
      const result = lists(wrap(endless()), 3);
      expect(seen.read).toBe(0);
      for await (const list of result) {
        expect(list).toEqual([0, 1, 2]);
        break;
      }
      expect(seen).toEqual({ read: 3, closed: true });
    },
  );

  test('destroys a stream on an early exit', async () => {
    const stream = Readable.from([1, 2, 3, 4, 5]);
    for await (const _ of lists(stream, 2)) break;
    expect(stream.destroyed).toBe(true);
  });

  test("passes the source's error through", async () => {
    const error = new Error('own');
    await expect(collect(lists(later([1, Promise.reject(error)]), 2))).rejects.toBe(error);
  });

  test.each([
    ['size', [[], 0]],
    ['size', [[], 1.5]],
    ['source', [null, 1]],
    ['step', [[], 1, { step: 0 }]],
  ])('refuses a bad %s at the call', (option, args) => {
    expect(() => lists(...args)).toThrow(expect.objectContaining({ option }));
  });
});

test('changing a window does not change the next', () => {
  const windows = slidingWindow([1, 2, 3], 2);
  windows.next().value.fill(0);
  expect(windows.next().value).toEqual([2, 3]);
});
