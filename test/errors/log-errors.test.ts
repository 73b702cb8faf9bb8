import { fileURLToPath } from 'node:url';
import { failedCalls, logErrors } from 'plinthkit/errors';
import { beforeEach, expect, test, vi } from 'vitest';
import { capture } from '../log/helpers.js';
import { runScript } from '../support/index.js';
import { awkwardValues, thrownBy } from './helpers.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

function fail(error = new Error('failed')) {
  throw error;
}

let log;
beforeEach(() => {
  log = capture();
});

test('success is silent and keeps this, the result, the name and the arity', async () => {
  function add(a, b) {
    return this.base + a + b;
  }
  const wrapped = logErrors.wrap(add);
  expect([wrapped.call({ base: 1 }, 2, 3), wrapped.name, wrapped.length]).toEqual([6, 'add', 2]);
  expect(await logErrors.wrap(async () => 7)()).toBe(7);
  // biome-ignore lint/suspicious/noThenProperty: stands for a lazy query
  const lazy = { then: vi.fn() };
  expect(logErrors.wrap(() => lazy)()).toBe(lazy);
  expect([lazy.then.mock.calls, log.text()]).toEqual([[], '']);
});

test('a failure is logged and rethrown with its redacted arguments', async () => {
  const error = new Error('refused');
  const login = async (_user, _password, _options, _code) => fail(error);
  const wrapped = logErrors.wrap(login, { redact: ['code'], level: 'warn' });
  expect(await thrownBy(wrapped('ada', 'hunter2', { apiKey: 'k', id: 1n }, 1234))).toBe(error);
  const hidden = '[redacted]';
  const args = {
    _user: 'ada',
    _password: hidden,
    _options: { apiKey: hidden, id: '1' },
    _code: hidden,
  };
  const call = { name: 'login', args };
  expect(log.lines()).toMatchObject([
    { level: 40, msg: 'login failed', call, err: { message: 'refused' } },
  ]);
  expect([failedCalls(error), error.failedCalls, Object.keys(error)]).toEqual([[call], [call], []]);
});

test.each([
  ['user => fail()', { user: 'a', 1: '[redacted]' }],
  ['async (user = f(1, ")"), /* a, */ pin) => fail()', { user: 'a', pin: '[redacted]' }],
  ['({ length }, note) => fail()', { 0: '[redacted]', note: 'b' }],
  ['(user = /a,b/, password) => fail()', { user: 'a', 1: '[redacted]' }],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: the source of a function
  ['(user = `${`,note,`}`, password) => fail()', { user: 'a', 1: '[redacted]' }],
  ['({ [String(fail)](pin) { fail() } })[fail]', { 0: '[redacted]', 1: '[redacted]' }],
  ['({ [Symbol.split](user) { fail() } })[Symbol.split]', { user: 'a', 1: '[redacted]' }],
  ['(e, t) => fail()', { e: '[redacted]', t: '[redacted]' }],
  ['(...all) => fail()', { 0: '[redacted]', 1: '[redacted]' }],
  ['((user, note) => fail()).bind(null)', { 0: '[redacted]', 1: '[redacted]' }],
])('%s shows only the text whose name is known', async (source, args) => {
  const wrapped = logErrors.wrap(new Function('fail', `return ${source}`)(fail));
  expect(failedCalls(await thrownBy(() => wrapped('a', 'b')))[0].args).toEqual(args);
});

test('a list of text is withheld where text would be', async () => {
  const wrapped = logErrors.wrap((..._all) => fail());
  const [{ args }] = failedCalls(await thrownBy(() => wrapped(['hunter2'], [7])));
  expect(args).toEqual({ 0: '[redacted]', 1: [7] });
});

test('large arguments are cut', async () => {
  const wrapped = logErrors.wrap((_text, _list) => fail());
  const [{ args }] = failedCalls(await thrownBy(() => wrapped('a'.repeat(1e5), Array(99).fill(0))));
  expect([args._text.length, args._list.at(-1)]).toEqual([1000, '[49 more]']);
});

test('anything that is thrown comes out as it is, logged once through nested wrappers', async () => {
  for (const value of awkwardValues()) {
    log = capture();
    const inner = logErrors.wrap((_value) => {
      throw value;
    });
    const outer = logErrors.wrap(async () => {
      await null;
      logErrors.wrap(() => inner(value))();
    });
    expect(await outer().catch((thrown) => Object.is(thrown, value))).toBe(true);
    expect(log.lines()).toHaveLength(1);
    expect(failedCalls(value)).toHaveLength(Object(value) === value ? 3 : 0);
  }
});

test('a shared error is logged for each call, and gathers nothing', async () => {
  const shared = Object.freeze(new Error('shared'));
  const find = logErrors.wrap(async (_id) => fail(shared), { name: 'find' });
  const show = logErrors.wrap((id) => find(id), { name: 'show' });
  await Promise.allSettled([show(1), show(2)]);
  await thrownBy(show(3));
  expect(log.lines().map(({ call }) => call.args._id)).toEqual([1, 2, 3]);
  expect(failedCalls(shared)).toEqual([
    { name: 'find', args: { _id: 3 } },
    { name: 'show', args: { id: 3 } },
  ]);
});

test("the user's logger gets a redacted error, and its own failure hides nothing", async () => {
  const error = new Error('redis://:hunter2@cache');
  const logger = { warn() {}, error: vi.fn(() => fail()) };
  expect(await thrownBy(logErrors.wrap(() => fail(error), { logger }))).toBe(error);
  expect(logger.error.mock.calls[0][0].err.message).toBe('redis://:[redacted]@cache');
});

test('a bad argument is named', () => {
  expect(() => logErrors({ level: 'loud' })).toThrow('"level"');
  expect(() => logErrors.wrap('text')).toThrow('"fn"');
});

test.each([
  ['standard', {}],
  ['legacy', { TSX_TSCONFIG_PATH: path('fixtures/tsconfig.legacy.json') }],
])('works as a %s decorator', async (_mode, env) => {
  const { stdout } = await runScript(path('fixtures/decorated.ts'), { env });
  expect(JSON.parse(stdout)).toEqual({
    messages: ['check failed'],
    message: 'refused',
    calls: [{ name: 'check' }, { name: 'login', args: { user: 'ada', password: '[redacted]' } }],
  });
});

test('a large argument leaves room for the next, and many arguments are cut', async () => {
  const wrapped = logErrors.wrap((_rows, _order) => fail());
  const rows = Array.from({ length: 20_000 }, () => Array(50).fill(0));
  const [{ args }] = failedCalls(
    await thrownBy(() => wrapped(rows, { id: 7 }, ...Array(60).fill(1))),
  );
  expect(args).toMatchObject({ _order: { id: 7 }, 49: 1, '…': '[12 more]' });
});

test('the names to redact are masked in the error too', async () => {
  const error = Object.assign(new TypeError('refused'), { account: { IBAN: 'DE02' } });
  await thrownBy(logErrors.wrap(() => fail(error), { redact: ['iban'] }));
  expect(log.lines()[0].err).toMatchObject({
    type: 'TypeError',
    stack: error.stack,
    account: { IBAN: '[redacted]' },
  });
});
