import fs from 'node:fs';
import { configureLogging, getLogger } from 'plinthkit/log';
import { afterEach, expect, test, vi } from 'vitest';
import { close, openFile } from '../../src/log/file/open-file.js';
import { rotate } from '../../src/log/file/rotation.js';
import { capture, logFolder } from './helpers.js';

afterEach(() => void vi.useRealTimers());

const log = getLogger('app');
const logAll = (...messages) => {
  for (const message of messages) log.info(message);
};

test('the file gets redacted JSON while the terminal gets text, and folders are made', () => {
  const logs = logFolder();
  const terminal = capture({ format: 'pretty', file: logs.at('a/b/app.log') });
  log.info({ token: 'hunter2' }, 'paid');
  expect(logs.read('a/b/app.log')).toMatchObject([{ token: '[redacted]', msg: 'paid' }]);
  expect(terminal.text()).toMatch(/INFO {2}app: paid/);
  expect(fs.statSync(logs.at('a/b/app.log')).mode & 0o027).toBe(0);
});

test('rotation by size counts bytes, and keeps every line whole and in order', () => {
  const logs = logFolder();
  capture({ destination: false, file: { path: logs.path, maxSize: '1KB', keep: 1000 } });
  const messages = Array.from({ length: 100 }, (_, index) => '€'.repeat(index));
  logAll(...messages);
  const sizes = logs.names().map((name) => fs.statSync(logs.at(name)).size);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(1024);
  logAll('x'.repeat(5000));
  expect(logs.read()).toHaveLength(1);
  expect(logs.all().map(({ msg }) => msg)).toEqual([...messages, 'x'.repeat(5000)]);
});

test("only the kit's own oldest files are deleted, also after a restart with the clock set back", () => {
  const logs = logFolder();
  const files = [
    'app.log.1',
    'app.log.2020-01-01',
    'app.2020-01-01.1.log',
    'app.log.kit1-000001-2020-01-01.gz',
    'appXlog.kit1-000001-2020-01-01',
    'my-app.log.kit1-000001-2020-01-01',
  ];
  for (const name of files) fs.writeFileSync(logs.at(name), 'mine');
  fs.mkdirSync(logs.at('app.log.kit1-000000-2020-01-01'));
  fs.symlinkSync(logs.at('app.log.1'), logs.at('app.log.kit1-000000-2020-01-02'));
  const others = logs.names();
  const file = { path: logs.path, maxSize: 1, keep: 2 };
  vi.setSystemTime('2031-01-01');
  capture({ file });
  logAll('a', 'b', 'c');
  vi.setSystemTime('2030-01-01');
  capture({ file });
  logAll('d', 'e');
  const own = ['app.log.kit1-000003-2030-01-01', 'app.log.kit1-000004-2030-01-01', 'app.log'];
  expect(logs.names()).toEqual([...others, ...own].sort());
  expect(own.flatMap(logs.messages)).toEqual(['c', 'd', 'e']);
});

test('a daily file is named after the UTC day of its lines, and idle days make none', () => {
  const logs = logFolder();
  vi.setSystemTime('2030-01-01T12:00Z');
  capture({ file: { path: logs.path, daily: true } });
  for (const time of ['01-02T00:00', '01-02T23:59:59.999', '01-03T00:00', '01-09T08:00']) {
    vi.setSystemTime(`2030-${time}Z`);
    log.info(time);
  }
  expect(logs.names().map((name) => [name, logs.read(name).length])).toEqual([
    ['app.log', 1],
    ['app.log.kit1-000001-2030-01-02', 2],
    ['app.log.kit1-000002-2030-01-03', 1],
  ]);
});

test("a restart rotates an earlier day's file, and finishes its torn line", () => {
  const logs = logFolder();
  fs.writeFileSync(logs.path, '{"msg":"old"}\n');
  fs.utimesSync(logs.path, new Date('2020-05-05'), new Date('2020-05-05'));
  capture({ file: { path: logs.path, daily: true } });
  log.info('new');
  expect(logs.messages('app.log.kit1-000001-2020-05-05')).toEqual(['old']);
  fs.appendFileSync(logs.path, '{"level":3');
  capture({ file: logs.path });
  log.info('whole');
  expect(JSON.parse(fs.readFileSync(logs.path, 'utf8').split('\n')[2]).msg).toBe('whole');
});

test.each([
  ['renames it', (path) => fs.renameSync(path, `${path}.1`)],
  [
    'renames it and makes a new one',
    (path) => [fs.renameSync(path, `${path}.1`), fs.writeFileSync(path, '')],
  ],
  [
    'copies and truncates it',
    (path) => [fs.copyFileSync(path, `${path}.1`), fs.truncateSync(path)],
  ],
])('the next line follows when logrotate %s', (_how, logrotate) => {
  const logs = logFolder();
  capture({ file: { path: logs.path, maxSize: false } });
  log.info('before');
  logrotate(logs.path);
  log.info('after');
  expect([logs.messages('app.log.1'), logs.messages()]).toEqual([['before'], ['after']]);
});

test('a deleted folder is made again', () => {
  const logs = logFolder();
  capture({ file: logs.path });
  fs.rmSync(logs.folder, { recursive: true });
  log.info('back');
  expect(logs.messages()).toEqual(['back']);
});

test('a link is written through and never renamed', () => {
  const logs = logFolder();
  fs.symlinkSync(logs.at('real'), logs.path);
  capture({ file: { path: logs.path, maxSize: 1 } });
  logAll('a', 'b');
  expect([logs.names(), logs.messages('real')]).toEqual([
    ['app.log', 'real'],
    ['a', 'b'],
  ]);
});

test('a rotation that another process has begun is left to it, unless that one died', () => {
  const logs = logFolder();
  const claim = logs.at('app.log.kit1-000001-2020-01-01');
  fs.writeFileSync(claim, '');
  capture({ file: { path: logs.path, maxSize: 1 } });
  logAll('a', 'b');
  expect(logs.messages()).toEqual(['a', 'b']);
  fs.utimesSync(claim, 0, 0);
  log.info('c');
  expect(logs.names().map(logs.messages)).toEqual([['c'], [], ['a', 'b']]);
});

test('of two processes that found the file full, only the first rotates', () => {
  const logs = logFolder();
  capture({ file: { path: logs.path, maxSize: 1 } });
  log.info('a');
  const second = openFile(logs.path);
  log.info('b');
  expect(rotate(logs.path, second, '2020-01-01')).toBeUndefined();
  close(second.descriptor);
  expect(logs.names().map(logs.messages)).toEqual([['b'], ['a']]);
});

test('neither configuring nor rotating leaks a descriptor', () => {
  const logs = logFolder();
  const open = () => fs.readdirSync('/dev/fd').length;
  capture();
  const before = open();
  for (let round = 0; round < 50; round++) {
    configureLogging({ file: { path: logs.at(`${round % 2}.log`), maxSize: 1 } });
    logAll('a', 'b');
    expect(() => configureLogging({ file: logs.path, level: 'loud' })).toThrow('"level"');
    expect(() => configureLogging({ file: logs.folder })).toThrow('EISDIR');
  }
  configureLogging({ file: false });
  expect(open()).toBeLessThanOrEqual(before);
});

test('a file that cannot be opened is refused, and nothing changes', () => {
  const logs = logFolder();
  capture({ file: logs.path });
  expect(() => configureLogging({ level: 'error', file: logs.at('app.log/inner') })).toThrow(
    expect.objectContaining({ code: 'LOG_FILE_UNAVAILABLE' }),
  );
  log.info('still here');
  expect(logs.messages()).toEqual(['still here']);
});

test.each([
  [{ file: '' }, 'file.path'],
  [{ file: { daily: true } }, 'file.path'],
  [{ file: true }, 'file'],
  [{ file: { maxSize: '10 megs' } }, 'file.maxSize'],
  [{ file: { maxSize: 0 } }, 'file.maxSize'],
  [{ file: { keep: 0 } }, 'file.keep'],
  [{ destination: false }, 'destination'],
])('%j is refused', (options, option) => {
  expect(() => capture(options)).toThrow(`"${option}"`);
});
