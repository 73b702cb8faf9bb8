// The timer checks under node:test's mock.timers.
import { mock } from 'node:test';
import { print, readGiven } from './checks.mjs';
import { checkTimers } from './timer-checks.mjs';

const given = readGiven();

// Enabled once for all checks. After a reset, Node takes the clearing of an old timer, such as the
// deadline of a command that was still in flight, for the clearing of an unrelated new one.
mock.timers.enable({ now: Date.now() });
if (given.withPerformance) {
  const offset = performance.now() - Date.now();
  mock.method(performance, 'now', () => Date.now() + offset);
}
const advance = (milliseconds) => mock.timers.tick(milliseconds);
const results = await checkTimers(given, { install() {}, advance, restore() {} });
mock.reset();
print(results);
