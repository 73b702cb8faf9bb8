import { expect, test, vi } from 'vitest';
import expected from './expected.json' with { type: 'json' };
import { checkTimers } from './timer-checks.mjs';

test('fake timers move what the manual says', { timeout: 170_000 }, async () => {
  const clock = {
    install: () => vi.useFakeTimers(),
    advance: (milliseconds) => vi.advanceTimersByTimeAsync(milliseconds),
    restore: () => vi.useRealTimers(),
  };
  expect(await checkTimers(expected.given, clock)).toEqual(expected.timers);
});
