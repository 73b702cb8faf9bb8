import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { logCalls, once, Retry, timed } from 'plinthkit/flow';
import { describe, expect, it, vi } from 'vitest';
import { capture } from '../log/helpers.js';
import { gate, runScript } from '../support/index.js';
import { badOption, ending, pause, throwing, useFakeClock } from './helpers.js';

useFakeClock();
const failure = new Error('mine');
const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const LEGACY = path('fixtures/tsconfig.legacy.json');

describe.each(Object.entries({ once, timed, logCalls }))('%s', (_name, tool) => {
  it('keeps this, the name, the arity and errors, and sync stays sync', async () => {
    capture();
    const add = tool.wrap(function plus(amount) {
      return this.base + amount;
    });
    expect([add.name, add.length, add.call({ base: 40 }, 2)]).toEqual(['plus', 1, 42]);
    expect(tool.wrap(throwing(failure))).toThrow(failure);
    await expect(tool.wrap(() => Promise.reject(failure))()).rejects.toBe(failure);
  });

  it('does not start a lazy thenable', () => {
    capture();
    const query = Object.fromEntries([['then', vi.fn()]]);
    expect(tool.wrap(() => query)()).toBe(query);
    expect(query.then).not.toHaveBeenCalled();
  });

  it('says how to call it', () => {
    expect(() => tool(() => 1)).toThrow(/\.wrap\(fn\)/);
    expect(() => tool.wrap(1)).toThrow(badOption('fn'));
    expect(() => tool({ nmae: 'x' })).toThrow(badOption('nmae'));
  });
});

describe('once', () => {
  it('shares one promise, and runs again only after a failure', async () => {
    const first = gate();
    const work = vi.fn().mockReturnValueOnce(first.promise).mockResolvedValue('up');
    const connect = once.wrap(work);
    const shared = connect();
    expect(connect()).toBe(shared);
    first.fail(failure);
    await expect(shared).rejects.toBe(failure);
    expect([await connect(), await connect()]).toEqual(['up', 'up']);
    expect(work).toHaveBeenCalledTimes(2);
  });

  it('remembers undefined, and forgets a sync failure', () => {
    const work = vi.fn().mockImplementationOnce(throwing(failure));
    const start = once.wrap(work);
    expect(start).toThrow(failure);
    start();
    start();
    expect(work).toHaveBeenCalledTimes(2);
  });

  it.each([throwing(failure), () => Promise.reject(failure)])(
    'can keep a failure',
    async (body) => {
      const work = vi.fn(body);
      const start = once.wrap(work, { keepFailure: true });
      for (const _ of [1, 2]) await expect(async () => start()).rejects.toBe(failure);
      expect(work).toHaveBeenCalledOnce();
    },
  );

  it('refuses a call from inside itself', () => {
    const start = once.wrap(() => start());
    expect(start).toThrow(expect.objectContaining({ code: 'ONCE_REENTERED' }));
  });
});

it('times a call to its end, and warns of a slow one', async () => {
  const log = capture();
  const work = (ms) => pause(ms).then(() => ms > 100 && throwing(failure)());
  const wait = timed.wrap(work, { name: 'wait', warnAfter: 100 });
  await ending(wait(20));
  await ending(wait(200));
  expect(log.lines()).toMatchObject([
    { level: 30, msg: 'wait ended', call: { name: 'wait' }, ok: true, duration: 20 },
    { level: 40, ok: false, duration: 200 },
  ]);
});

describe('logCalls', () => {
  const argsOf = (fn, args, options) => {
    const log = capture();
    logCalls.wrap(fn, options)(...args);
    return log.lines()[0].call.args;
  };
  const login = (user, password) => user + password;
  const R = '[redacted]';

  it('logs the call and its end', async () => {
    const log = capture();
    const find = async (id) => (id ? { id, token: 't' } : throwing(failure)());
    await logCalls.wrap(find)(1);
    await logCalls.wrap(find, { result: true, args: false })(1);
    await expect(logCalls.wrap(find)(0)).rejects.toBe(failure);
    expect(log.lines().map(({ level, time, pid, hostname, ...line }) => line)).toEqual([
      { msg: 'find called', call: { name: 'find', args: { id: 1 } } },
      { msg: 'find ended', call: { name: 'find' }, ok: true, duration: 0 },
      { msg: 'find called', call: { name: 'find' } },
      expect.objectContaining({ result: { id: 1, token: R } }),
      { msg: 'find called', call: { name: 'find', args: { id: 0 } } },
      expect.objectContaining({ ok: false, err: expect.objectContaining({ message: 'mine' }) }),
    ]);
  });

  it.each([
    ['named', login, { user: 'ada', password: R }],
    ['defaulted', (user = String(1, 2), password) => user + password, { user: 'ada', password: R }],
    ['rest', (user, ...rest) => user + rest, { user: 'ada', 1: R }],
    ['destructured', ({ length }, password) => length + password, { 0: R, password: R }],
    ['non-Latin', new Function('имя', 'password', ''), { имя: 'ada', password: R }],
    ['minified', (a, b) => a + b, { a: R, b: R }],
    ['bound', login.bind(null), { 0: R, 1: R }],
    ['bare', new Function('return user => String(user, 1)')(), { user: 'ada', 1: R }],
    ['wrapped', new Retry().wrap(login), { user: 'ada', password: R }],
  ])('withholds a password among %s parameters', (_kind, fn, expected) => {
    expect(argsOf(fn, ['ada', 'hunter2'])).toEqual(expected);
  });

  it('masks fields, lists of text, chosen names and a secret result', () => {
    const args = [{ apiKey: 'k', page: 1 }, ['hunter2'], 7];
    expect(argsOf(() => {}, args)).toEqual({ 0: { apiKey: R, page: 1 }, 1: R, 2: 7 });
    expect(argsOf(login, ['ada'], { redact: ['User'] })).toEqual({ user: R });
    const log = capture();
    logCalls.wrap(() => 'hunter2', { name: 'getToken', result: true })();
    expect(log.lines()[1].result).toBe(R);
  });

  it("redacts for the user's own logger, and survives its failure", () => {
    const logger = { info: vi.fn().mockImplementationOnce(throwing(failure)), warn() {} };
    const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    expect(logCalls.wrap(login, { logger })('ada', 'hunter2')).toBe('adahunter2');
    stderr.mockRestore();
    expect(logger.info.mock.calls[0][0].call.args).toEqual({ user: 'ada', password: R });
    expect(() => logCalls.wrap(login, { logger, level: 'debug' })).toThrow(badOption('logger'));
  });

  it('does not read the arguments below the level of the log', () => {
    const log = capture();
    const toJSON = vi.fn();
    logCalls.wrap(() => {}, { level: 'debug' })({ toJSON });
    expect([log.text(), toJSON.mock.calls]).toEqual(['', []]);
  });
});

it.each([
  ['standard', {}],
  ['legacy', { TSX_TSCONFIG_PATH: LEGACY }],
])('stacks as %s decorators', async (_mode, env) => {
  const { stdout, stderr } = await runScript(path('fixtures/decorated.ts'), { env });
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({
    ids: [1, 1, 2],
    login: 'ada after 2 tries',
    lines: ['login called', 'login ended', 'login ended'],
    args: { user: 'ada', password: '[redacted]' },
  });
});

it('has the same types under experimentalDecorators', () => {
  const tsc = path('../../node_modules/typescript/bin/tsc');
  expect(spawnSync(process.execPath, [tsc, '-p', LEGACY], { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
  });
});
