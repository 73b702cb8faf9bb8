import fc from 'fast-check';
import { getLogger, startTimer, withRequestId } from 'plinthkit/log';
import { expect, test } from 'vitest';
import { capture } from './helpers.js';

const logger = getLogger('shop');
const error = new Error('card expired');
const err = {
  type: 'Error',
  message: 'card expired',
  stack: expect.stringContaining('calls.test'),
};

/** The line without what every line has. */
function lineOf(...args) {
  const log = capture();
  logger.error(...args);
  const [{ level, time, pid, hostname, name, ...rest }] = log.lines();
  expect({ level, pid, name }).toEqual({ level: 50, pid: process.pid, name: 'shop' });
  return rest;
}

test.each([
  ['an error after the message', ['failed', error], { msg: 'failed', err }],
  ['fields after the message', ['failed', { id: 7 }], { msg: 'failed', id: 7 }],
  ['fields on both sides', [{ id: 7 }, 'failed', error], { msg: 'failed', id: 7, err }],
  ['fields and then an error', [{ id: 7 }, error], { msg: 'card expired', id: 7, err }],
  ['an error and then fields', [error, { id: 7 }], { msg: 'card expired', id: 7, err }],
  ['other values', ['failed', 7, 'x', [1], null], { msg: 'failed', args: [7, 'x', [1], null] }],
  ['more values than placeholders', ['try %d', 2, error], { msg: 'try 2', err }],
  ['an error in a placeholder', ['it said %s', error], { msg: 'it said Error: card expired', err }],
  ['a percent sign in the message', ['/a%d0%b1 at 5%', error], { msg: '/a%d0%b1 at 5%', err }],
  ['a word after a percent sign', ['50%off', { id: 7 }], { msg: '50%off', id: 7 }],
  ['a unit after a placeholder', ['%sms', 7], { msg: '7ms' }],
  ['text for %d', ['%d items', 'no'], { msg: 'no items' }],
  ['an object for %s', ['got %s', { id: 7 }], { msg: 'got {"id":7}' }],
  [
    'a function and a symbol',
    [{ f: lineOf, s: Symbol('a') }],
    { f: '[Function: lineOf]', s: 'Symbol(a)' },
  ],
  ['a message that names a secret', ['token:', 'abc'], { msg: 'token:', args: ['[redacted]'] }],
  ['a msg field alone', [{ msg: 'failed' }], { msg: 'failed' }],
  ['a msg field and a message', [{ msg: 'mine' }, 'failed'], { msg: 'failed', _msg: 'mine' }],
])('%s', (_, args, expected) => expect(lineOf(...args)).toEqual(expected));

test('of two values with one name, both are kept', () => {
  expect(lineOf({ err: error, id: 1 }, 'failed', new TypeError('again'), { id: 2 })).toMatchObject({
    err,
    _err: { type: 'TypeError', message: 'again' },
    id: 1,
    _id: 2,
  });
  expect(lineOf({ level: 'gold', _level: 'silver' })).toEqual({
    __level: 'gold',
    _level: 'silver',
  });
});

test('a second error with the same identity is logged once', () => {
  expect(lineOf({ err: error }, 'failed', error)).toEqual({ msg: 'failed', err });
});

test('a name field is set aside, and a name binding renames the child', () => {
  expect(lineOf({ name: 'Ada' })).toEqual({ _name: 'Ada' });
  const log = capture();
  logger.child({ name: 'worker' }).info({ name: 'Ada' });
  expect(log.lines()).toMatchObject([{ name: 'worker', _name: 'Ada' }]);
});

const OWN = ['level', 'time', 'pid', 'hostname', 'msg', 'requestId'];

test.each([...OWN, 'constructor', 'toString', '__proto__'])(
  'a field named %s is set aside',
  (name) => {
    const log = capture();
    const fields = JSON.parse(`{"${name}":"mine"}`);
    withRequestId('request-1', () => {
      logger.info(fields, 'message');
      logger.info('message', fields);
      logger.child(fields).info('message');
    });
    const own = {
      level: 30,
      pid: process.pid,
      name: 'shop',
      msg: 'message',
      requestId: 'request-1',
    };
    expect(log.lines()).toMatchObject(Array(3).fill({ ...own, [`_${name}`]: 'mine' }));
    // JSON.parse would hide a name that is written twice.
    for (const key of OWN) expect(log.text().split(`"${key}":`)).toHaveLength(4);
  },
);

test("a timer keeps the caller's duration beside its own", () => {
  const log = capture();
  const duration = startTimer(logger, 'encoded').stop({ duration: '90 min' });
  expect(log.lines()).toMatchObject([{ duration, _duration: '90 min' }]);
});

test('a timer logs whatever was caught', () => {
  const log = capture();
  startTimer(logger, 'failed').stop('out of stock');
  expect(log.lines()).toMatchObject([{ err: 'out of stock' }]);
});

test('fetch requests and responses show what they are', () => {
  const request = new Request('http://shop.test/a', { headers: { cookie: 'a' } });
  expect(lineOf(request, 'seen', { answer: new Response(null, { status: 404 }) })).toMatchObject({
    req: { method: 'GET', url: 'http://shop.test/a', headers: { cookie: '[redacted]' } },
    answer: { status: 404 },
  });
});

test('whatever the order and kinds of the arguments, each shows in the line', () => {
  const kinds = [
    (mark) => mark,
    (mark) => `${mark} %s`,
    (mark) => `${mark} %d %j`,
    (mark) => new Error(mark),
    (mark) => ({ id: mark }),
    (mark) => ({ err: mark, msg: 'a', args: 1 }),
    (mark) => [mark],
    (mark) => new Map([['id', mark]]),
    (mark) => new URL(`http://${mark}.test`),
    (mark) =>
      new (class Order {
        id = mark;
      })(),
  ];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...kinds), { minLength: 1, maxLength: 5 }), (chosen) => {
      const marks = chosen.map((_, index) => `mark${index}`);
      const line = JSON.stringify(lineOf(...chosen.map((make, index) => make(marks[index]))));
      expect(marks.filter((mark) => !line.includes(mark))).toEqual([]);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
