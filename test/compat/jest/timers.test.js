const { checkTimers } = require('./timer-checks.cjs');
const expected = require('./expected.json');

test('fake timers move what the manual says', async () => {
  const clock = {
    // ioredis itself hangs without the real nextTick.
    install: () => jest.useFakeTimers({ doNotFake: ['nextTick'] }),
    advance: (milliseconds) => jest.advanceTimersByTimeAsync(milliseconds),
    restore: () => jest.useRealTimers(),
  };
  expect(await checkTimers(expected.given, clock)).toEqual(expected.timers);
}, 170_000);
