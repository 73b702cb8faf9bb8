import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { currentContext, withContext } from '../../src/core/context.js';

it('follows each chain of async calls, and no other', async () => {
  const calls = ['a', 'b'].map((requestId) =>
    withContext({ requestId }, () => setImmediate().then(() => currentContext().requestId)),
  );
  expect(currentContext()).toEqual({});
  expect(await Promise.all(calls)).toEqual(['a', 'b']);
});

it('replaces or clears only the given fields, and only inside', () => {
  withContext({ requestId: 'a', locale: 'en' }, () => {
    expect(withContext({ locale: 'de' }, currentContext)).toEqual({ requestId: 'a', locale: 'de' });
    expect(withContext({ locale: undefined }, currentContext)).toEqual({ requestId: 'a' });
    expect(currentContext()).toEqual({ requestId: 'a', locale: 'en' });
  });
});
