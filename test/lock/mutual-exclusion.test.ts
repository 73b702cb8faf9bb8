import { readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { redisUrl, startProxy, startScript, uniqueName, until } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';

function prepare() {
  const directory = temporaryDirectory('proof');
  onTestFinished(directory.dispose);
  writeFileSync(`${directory.path}/counter`, '0');
  writeFileSync(`${directory.path}/history`, '');
  const history = () =>
    readFileSync(`${directory.path}/history`, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));

  async function startWorker(prefix) {
    const proxy = await startProxy(redisUrl);
    const args = [proxy.url, prefix, directory.path];
    const worker = startScript(new URL('./fixtures/proof-worker.ts', import.meta.url), { args });
    onTestFinished(() => Promise.all([worker.dispose(), proxy.dispose()]));
    await worker.next((message) => message.ready);
    return {
      ...worker,
      proxy,
      /** Resolves once it holds the lock, between its read and its write. */
      pause() {
        worker.send('pause');
        return worker.next((message) => message.paused);
      },
      resume() {
        worker.send('resume');
        return worker.next((message) => message.resumed);
      },
    };
  }
  const writes = () => history().filter((event) => event.wrote);
  const untilProgress = (count = 20) => {
    const goal = writes().length + count;
    return until(() => writes().length >= goal, { timeout: 60_000 });
  };
  return { history, writes, startWorker, untilProgress };
}

/** Tokens that never fall, in order of time, also mean that no two grants were valid at once. */
function violations(history) {
  const sightings = history.filter((event) => event.at).sort((a, b) => a.at - b.at);
  const writes = history.filter((event) => event.wrote);
  const owners = new Map(sightings.map(({ token, pid }) => [token, pid]));
  return {
    overlapping: sightings.filter((one, index) => one.token < sightings[index - 1]?.token),
    sharedTokens: sightings.filter(({ token, pid }) => owners.get(token) !== pid),
    lostUpdates: writes.filter((one, index) => one.wrote <= writes[index - 1]?.wrote),
  };
}

test('8 processes that are killed, frozen and cut off never hold the lock together', async () => {
  const { history, writes, startWorker, untilProgress } = prepare();
  const prefix = uniqueName('proof');
  const workers = await Promise.all(Array.from({ length: 8 }, () => startWorker(prefix)));
  const cutAll = () => {
    for (const worker of workers) worker.proxy.cut();
  };
  await until(() => new Set(writes().map(({ pid }) => pid)).size === 8, { timeout: 60_000 });

  for (let cuts = 0; cuts < 5; cuts++) {
    cutAll();
    await untilProgress();
  }

  // A holder dies, and with it one who waits.
  await workers[0].pause();
  workers[0].kill();
  workers[1].kill();
  await untilProgress();

  // A holder and all who wait lose their connections.
  await workers[2].pause();
  cutAll();
  await workers[2].resume();
  await untilProgress();

  // A holder hears nothing more, and its renewals arrive after others have written.
  await workers[3].pause();
  workers[3].proxy.hold();
  await untilProgress();
  workers[3].proxy.release();
  expect(await workers[3].resume()).toMatchObject({ held: false, aborted: true });

  // A holder is frozen past its lease.
  await workers[4].pause();
  workers[4].kill('SIGSTOP');
  await untilProgress();
  workers[4].kill('SIGCONT');
  expect(await workers[4].resume()).toMatchObject({ held: false, aborted: true });
  await untilProgress();

  const survivors = workers.slice(2);
  for (const worker of survivors) worker.send('stop');
  for (const worker of survivors)
    expect(await worker.exited).toMatchObject({ code: 0, stderr: '' });
  expect(violations(history())).toEqual({ overlapping: [], sharedTokens: [], lostUpdates: [] });
  expect(writes().at(-1).wrote).toBe(writes().length);
  const lost = history().filter(({ failed }) => failed === 'LOCK_LOST');
  expect(lost.map(({ pid }) => pid)).toEqual(
    expect.arrayContaining([workers[3].pid, workers[4].pid]),
  );
}, 240_000);

test('the same checks fail when the processes do not share a lock', async () => {
  const { history, startWorker, untilProgress } = prepare();
  const [one] = await Promise.all([1, 2].map(() => startWorker(uniqueName('proof'))));
  await one.pause();
  await untilProgress(3);
  await one.resume();
  await until(() => violations(history()).lostUpdates.length > 0);
  expect(violations(history()).overlapping).not.toEqual([]);
});
