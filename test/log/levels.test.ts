import { getLogger } from 'plinthkit/log';
import { expect, test } from 'vitest';
import { capture } from './helpers.js';

const LEVELS = ['trace', 'debug', 'info', 'success', 'warn', 'error', 'fatal', 'audit'];

test.each([...LEVELS, 'silent'])(
  'at level %s, children write that level and those above',
  (level) => {
    const log = capture({ level });
    const child = getLogger('a.b').child({ part: 1 }).child({}, { serializers: {} });
    for (const name of LEVELS) child[name](name);
    const expected = level === 'silent' ? [] : LEVELS.slice(LEVELS.indexOf(level));
    expect(log.lines().map(({ msg }) => msg)).toEqual(expected);
  },
);

test('the added levels have their numbers, and redact', () => {
  const log = capture();
  getLogger().success({ password: 'hunter2' });
  getLogger().audit('token=%s', 'hunter2');
  expect(log.lines()).toMatchObject([
    { level: 35, password: '[redacted]' },
    { level: 70, msg: 'token=[redacted]' },
  ]);
});

test('a child with levels of its own keeps the added ones', () => {
  const log = capture({ level: 'success' });
  const child = getLogger('own')
    .child({}, { customLevels: { notice: 36 } })
    .child({}, { customLevels: { alert: 55 } });
  for (const name of ['info', 'success', 'notice', 'alert', 'audit']) child[name](name);
  expect(log.lines().map(({ level }) => level)).toEqual([35, 36, 55, 70]);
  expect(() => child.child({}, { customLevels: { audit: 5 } })).toThrow('"customLevels.audit"');
  expect(() => child.child({}, { customLevels: { fine: 35 } })).toThrow('"customLevels.fine"');
});

test("a field cannot replace the line's level or time", () => {
  const log = capture();
  getLogger().child({ time: 'noon' }).audit({ level: 'admin', _level: 1 }, 'role granted');
  expect(log.lines()).toMatchObject([
    { level: 70, time: expect.any(Number), _time: 'noon', __level: 'admin', _level: 1 },
  ]);
});
