import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { runScript, startScript } from '../support/index.js';
import { logFolder, parseLines } from './helpers.js';

const flood = new URL('./fixtures/file-flood.ts', import.meta.url);
const trouble = new URL('./fixtures/file-trouble.ts', import.meta.url);
const indexes = (lines) => lines.map(({ index }) => index);
const upTo = (count) => [...Array(count).keys()];

test.each([
  ['return', 0, 2001],
  ['exit', 3, 2001],
  ['throw', 1, 2001],
  ['kill', null, 2000],
])('no line is lost across rotations when the process ends by %s', async (ending, code, count) => {
  const logs = logFolder();
  expect(await runScript(flood, { args: [logs.path, ending] })).toMatchObject({ code, stdout: '' });
  expect(logs.names().length).toBeGreaterThan(20);
  expect(indexes(logs.all())).toEqual(upTo(count));
});

test('several processes share a file and its rotation', async () => {
  const logs = logFolder();
  const children = upTo(4).map(() => startScript(flood, { args: [logs.path, 'exit'] }));
  for (const child of children) onTestFinished(child.dispose);
  await Promise.all(children.map((child) => child.next()));
  for (const child of children) child.send('go');
  for (const child of children) expect(await child.exited).toMatchObject({ code: 3, stderr: '' });
  const lines = logs.all();
  for (const { pid } of children) {
    expect(indexes(lines.filter((line) => line.pid === pid))).toEqual(upTo(2001));
  }
  for (const name of logs.names().slice(1)) {
    expect(readFileSync(logs.at(name)).length).toBeGreaterThan(19_000);
  }
});

test('a full file is reported once, its lines go to stderr, and it recovers', async () => {
  const logs = logFolder();
  // A limit on file size fails as a full disk does: with a short write, then errors.
  const command = [process.execPath, '--import', 'tsx', fileURLToPath(trouble), logs.path, 'full'];
  const { stderr } = await promisify(execFile)(
    'sh',
    ['-c', 'ulimit -f 4 && exec "$@"', 'sh', ...command],
    { env: { ...process.env, TSX_DISABLE_CACHE: '1' } },
  );
  const [report, ...diverted] = parseLines(stderr);
  expect(report).toMatchObject({ level: 50, path: logs.path, err: { code: 'EFBIG' } });
  const whole = parseLines(readFileSync(logs.at('app.log.full'), 'utf8').replace(/.*$/, ''));
  expect(indexes([...whole, ...diverted])).toEqual(upTo(100));
  expect(logs.read()).toMatchObject([{ dropped: diverted.length }, { msg: 'after' }]);
});

test('in a folder that has become unwritable, the file grows until it can rotate', async () => {
  const logs = logFolder();
  const { stderr } = await runScript(trouble, { args: [logs.path, 'read-only'] });
  expect(parseLines(stderr)).toMatchObject([
    { msg: 'The log file cannot be rotated', err: { code: 'EACCES' } },
  ]);
  expect(logs.names().map(logs.messages)).toEqual([['after'], ['before', 'one', 'two']]);
});

test('lines do not vanish into a deleted file that cannot be made again', async () => {
  const logs = logFolder();
  const { stderr } = await runScript(trouble, { args: [logs.path, 'deleted'] });
  const messages = parseLines(stderr).map(({ msg }) => msg);
  expect(messages).toEqual(['The log file cannot be opened', 'one', 'two']);
  expect(logs.read()).toMatchObject([{ dropped: 2 }, { msg: 'after' }]);
});
