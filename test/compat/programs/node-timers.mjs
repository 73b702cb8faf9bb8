// The timer checks under node:test's mock.timers.
import { mock } from 'node:test';
import { print, readGiven } from './checks.mjs';
import { checkTimers } from './timer-checks.mjs';

const given = readGiven();
print(
  await checkTimers(given, {
    install() {
      mock.timers.enable({ now: Date.now() });
      if (!given.withPerformance) return;
      const offset = performance.now() - Date.now();
      mock.method(performance, 'now', () => Date.now() + offset);
    },
    advance: (milliseconds) => mock.timers.tick(milliseconds),
    restore: () => mock.reset(),
  }),
);
