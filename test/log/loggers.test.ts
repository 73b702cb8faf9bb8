import { configureLogging, getLogger, OptionError } from 'plinthkit/log';
import { expect, test } from 'vitest';
import { withContext } from '../../src/core/context.js';
import { gate } from '../support/index.js';
import { capture } from './helpers.js';

test('a logger is cached by its dotted name, and writes the name once', () => {
  const log = capture();
  expect(getLogger('shop.orders')).toBe(getLogger('shop.orders'));
  expect(getLogger('shop.orders')).not.toBe(getLogger('shop'));
  getLogger('shop.orders').info({ id: 7 }, 'paid %d', 3);
  expect(log.lines()).toMatchObject([{ level: 30, name: 'shop.orders', id: 7, msg: 'paid 3' }]);
  expect(log.text().match(/"name"/g)).toHaveLength(1);
});

test('a logger follows the level of its nearest ancestor that has one', () => {
  const log = capture();
  const names = ['a', 'a.b', 'a.b.c', 'other'];
  for (const name of names) getLogger(name);
  getLogger('a.b').level = 'debug';
  for (const name of names) getLogger(name).debug('first');
  configureLogging({ level: 'error' });
  for (const name of names) getLogger(name).info('second');
  expect(log.lines().map(({ name }) => name)).toEqual(['a.b', 'a.b.c', 'a.b', 'a.b.c']);
});

test.each(['', 'a..b', '.a', 'a.', 7, null])('the name %j is refused', (name) => {
  expect(() => getLogger(name)).toThrow(OptionError);
});

test.each([{ level: 'loud' }, { format: 'xml' }, { destination: 'app.log' }, { redact: 'iban' }])(
  'configureLogging names the bad option in %j',
  (options) => expect(() => configureLogging(options)).toThrow(`"${Object.keys(options)[0]}"`),
);

test('interleaved requests each log their own id', async () => {
  const log = capture();
  const logger = getLogger('requests').child({ part: 1 });
  const second = gate();
  const first = withContext({ requestId: 'one' }, async () => {
    await second.promise;
    logger.info('late');
  });
  withContext({ requestId: 'two' }, () => logger.info('early'));
  second.open();
  await first;
  logger.info('outside');
  expect(log.lines().map(({ requestId }) => requestId)).toEqual(['two', 'one', undefined]);
});

test('pretty output shows fields, stacks and causes, and escapes control characters', () => {
  const log = capture({ format: 'pretty' });
  const err = new Error('outer', { cause: Object.assign(new Error('inner'), { code: 'E1' }) });
  getLogger('shop').error({ err, id: 7, password: 'hunter2' }, 'one\ntwo\x1b[2J');
  const [head, ...rest] = log.text().split('\n');
  expect(head).toMatch(/^\d\d:\d\d:\d\d\.\d{3} /);
  expect(head?.slice(13)).toBe("ERROR shop: one\\ntwo\\x1B[2J id=7 password='[redacted]'");
  expect(rest).toContain('    err: Error: outer');
  expect(rest).toContain('    caused by: Error: inner');
  expect(rest).toContain("        { code: 'E1' }");
});

test("pretty output survives fields that are named like pino's own", () => {
  const log = capture({ format: 'pretty' });
  getLogger('shop').info({ level: 'gold', time: 'noon', name: { a: 1 }, msg: [1] });
  expect(log.text()).toMatch(
    /^[\d:.]+ INFO {2}shop: \[ 1 \] _level='gold' _time='noon' _name={ a: 1 }\n$/,
  );
});
