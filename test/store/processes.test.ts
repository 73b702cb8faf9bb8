import { chmodSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { FileStore } from 'plinthkit/store';
import { describe, expect, it } from 'vitest';
import { runScript, startScript } from '../support/index.js';
import { scratch, withCode, wrap } from './helpers.js';

const saver = new URL('./fixtures/saver.ts', import.meta.url);
const counter = () => scratch(wrap('{"count":0}'));

/** Each step of a save, and the count that the file holds just before it. */
const STEPS = [
  ['open#1', 0],
  ['readdir#1', 0],
  ['chmod#1', 0],
  ['writeFile#1', 0],
  ['secondHalf#1', 0],
  ['sync#1', 0],
  ['close#1', 0],
  ['rename#1', 0],
  ['open#2', 1],
  ['sync#2', 1],
  ['close#2', 1],
];

it('syncs the file before the rename, and the folder after it', async () => {
  const { stdout } = await runScript(saver, { args: [counter().file] });
  expect(JSON.parse(stdout)).toEqual({ steps: STEPS.map(([at]) => at.slice(0, -2)), count: 1 });
});

it('does not replace a read-only file', async () => {
  const { file, folder, names, saved } = counter();
  chmodSync(folder, 0o777);
  chmodSync(file, 0o444);
  const { stdout } = await runScript(saver, { args: [file, 'unprivileged'] });
  expect(JSON.parse(stdout)).toMatchObject({ error: 'STORE_SAVE_FAILED', count: 0 });
  expect([names(), saved()]).toEqual([['store.json'], { count: 0 }]);
});

it('reads a file of many values, whole or cut short, in a small heap', async () => {
  const text = wrap(`{"count":0,"list":[${'1,'.repeat(4e5)}1]}`);
  const env = { NODE_OPTIONS: '--max-old-space-size=100' };
  const whole = await runScript(saver, { args: [scratch(text).file], env });
  const cut = await runScript(saver, { args: [scratch(text.slice(0, -1)).file], env });
  expect(whole.stdout).toContain('"count":1');
  expect(cut.stderr).toContain('STORE_DAMAGED');
});

describe.each(STEPS)('at %s', (at, count) => {
  it('kill -9 leaves whole contents, and the next save cleans up', async () => {
    const { file, names, saved } = counter();
    expect((await runScript(saver, { args: [file, 'kill', at] })).signal).toBe('SIGKILL');
    expect(names()).toHaveLength(count === 0 && at !== 'open#1' ? 2 : 1);
    const store = await FileStore.open(file, { timeout: '2s' });
    expect(store.snapshot()).toEqual({ count });
    await store.set('next', true);
    expect([names(), saved()]).toEqual([['store.json'], { count, next: true }]);
  });

  it('a failure leaves memory and disk in agreement', async () => {
    const { file, names, saved } = counter();
    const { stdout } = await runScript(saver, { args: [file, 'fail', at] });
    const error = count === 0 ? 'STORE_SAVE_FAILED' : 'STORE_NOT_DURABLE';
    expect(JSON.parse(stdout)).toMatchObject({ error, count });
    expect([names(), saved()]).toEqual([['store.json'], { count }]);
  });
});

describe('two processes', () => {
  it('lose no update', async () => {
    const { file, names, saved } = counter();
    await using one = startScript(saver, { args: [file, 'race'] });
    await using other = startScript(saver, { args: [file, 'race'] });
    await Promise.all([one.next(), other.next()]);
    for (const script of [one, other]) script.send('go');
    await Promise.all([one.exited, other.exited]);
    expect([names(), saved()]).toEqual([['store.json'], { count: 50 }]);
  });

  it("take turns, and see each other's changes on reload", async () => {
    const { file } = counter();
    await using other = startScript(saver, { args: [file, 'pause', 'rename#1'] });
    await other.next();
    const store = await FileStore.open(file, { timeout: '50ms' });
    await expect(store.set('a', 1)).rejects.toEqual(withCode('STORE_BUSY', file));
    other.send('go');
    await other.exited;
    expect(store.snapshot()).toEqual({ count: 0 });
    await store.reload();
    expect(store.snapshot()).toEqual({ count: 1 });
  });

  it('lose nothing when one hangs just before its rename, and is overtaken', async () => {
    const { file, folder, names, saved } = counter();
    await using other = startScript(saver, { args: [file, 'pause', 'rename#1'] });
    await other.next();
    utimesSync(join(folder, names()[0]), 0, 0);
    await (await FileStore.open(file)).set('count', 10);
    other.send('go');
    await other.exited;
    expect([names(), saved()]).toEqual([['store.json'], { count: 11 }]);
  });
});
