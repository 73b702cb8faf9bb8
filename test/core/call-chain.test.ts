import { afterEach, expect, it, vi } from 'vitest';
import { CallChain } from '../../src/core/call-chain.js';
import { gate } from '../support/index.js';

const innermost = (chain) => chain.find(() => true);

afterEach(() => vi.useRealTimers());

it('finds the innermost match across awaits', async () => {
  const chain = new CallChain<number>();
  const found = await chain.run(0, () =>
    chain.run(1, async () => {
      await Promise.resolve();
      return [innermost(chain), chain.find((n) => n < 1), chain.find((n) => n > 1)];
    }),
  );
  expect(found).toEqual([1, 0, undefined]);
});

it('keeps concurrent calls apart', async () => {
  const chain = new CallChain<string>();
  const go = gate();
  const calls = ['a', 'b'].map((item) =>
    chain.run(item, () => go.promise.then(() => innermost(chain))),
  );
  expect(innermost(chain)).toBeUndefined();
  go.open();
  expect(await Promise.all(calls)).toEqual(['a', 'b']);
});

it('ends an item when its work fails, even for work that it left running', async () => {
  const chain = new CallChain<string>();
  const go = gate();
  const error = new Error('failed');
  const found = await chain.run('outer', async () => {
    let straggler;
    const inner = chain.run('inner', () => {
      straggler = go.promise.then(() => innermost(chain));
      throw error;
    });
    await expect(inner).rejects.toBe(error);
    go.open();
    return straggler;
  });
  expect(found).toBe('outer');
});

it('starts background work outside the chain', async () => {
  const chain = new CallChain<string>();
  const found = await chain.run('a', async () => [
    await chain.outside(() => Promise.resolve().then(() => innermost(chain))),
    innermost(chain),
  ]);
  expect(found).toEqual([undefined, 'a']);
});

it.each([0, 1000])('follows a long call that starts after %i ms of idleness', async (idle) => {
  vi.useFakeTimers();
  const chain = new CallChain<string>();
  await chain.run('earlier', () => {});
  vi.advanceTimersByTime(idle);
  const go = gate();
  const call = chain.run('later', () => go.promise.then(() => innermost(chain)));
  vi.advanceTimersByTime(1000);
  go.open();
  expect(await call).toBe('later');
});
