import { expect } from 'vitest';
import { runScript, startScript, uniqueName } from '../support/index.js';

const script = new URL('./fixtures/work-then-idle.ts', import.meta.url);

/** A process on these options finishes its work, and then ends without `close()`. */
export async function expectExitWhenIdle(options) {
  const outcome = await runScript(script, { args: [JSON.stringify(options), uniqueName()] });
  expect(outcome).toMatchObject({ code: 0, stdout: 'null\n', stderr: '' });
}

/** The same when `startOutage` takes Redis away from a process that is connected. */
export async function expectExitDuringOutage(options, startOutage) {
  await using child = startScript(script, {
    args: [JSON.stringify(options), uniqueName(), 'outage'],
  });
  await child.next();
  await startOutage();
  child.send('down');
  expect(await child.exited).toMatchObject({ code: 0, stdout: 'null\nRedisError\n', stderr: '' });
}
