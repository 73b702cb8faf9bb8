import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import {
  asyncFunctionOrRaise,
  formatBytes,
  inZone,
  isAsyncFunction,
  isSet,
  now,
  omitNullish,
  omitUnset,
  orRaise,
  parseBytes,
  stringEnum,
  typeOrRaise,
  Unset,
} from 'plinthkit/helpers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';

const RUNS = { seed: 80_818, numRuns: 500 };
const withCode = (code, fields) => expect.objectContaining({ code, ...fields });

describe('guards', () => {
  test.each([0, '', false, Number.NaN, 0n])('%s passes orRaise', (value) => {
    expect(orRaise(value, () => expect.unreachable())).toBe(value);
  });

  test.each([null, undefined, Unset])('%s does not', (value) => {
    const message = `Expected a value, got ${value}.`;
    expect(() => orRaise(value)).toThrow(withCode('VALUE_MISSING', { message }));
  });

  test('a failure is a message, an error or a function that makes one', () => {
    const own = new RangeError('own');
    expect(() => orRaise(null, 'no user')).toThrow(
      withCode('VALUE_MISSING', { message: 'no user' }),
    );
    expect(() => typeOrRaise(1, Date, own)).toThrow(own);
    expect(() => asyncFunctionOrRaise(1, () => own)).toThrow(own);
  });

  test('typeOrRaise takes a typeof name or a class, and quotes no text', () => {
    const error = new TypeError();
    expect(typeOrRaise(0, 'number')).toBe(0);
    expect(typeOrRaise(error, Error)).toBe(error);
    expect(() => typeOrRaise(null, 'object')).toThrow(withCode('WRONG_TYPE'));
    expect(() => typeOrRaise('hunter2', Date)).toThrow(
      'Expected an instance of Date, got a string.',
    );
    expect(() => typeOrRaise(1, 'int')).toThrow(withCode('INVALID_OPTION', { option: 'type' }));
  });

  test('an async function is one that is declared so', () => {
    const load = async () => 1;
    const declared = [load, load.bind(null), runInNewContext('async () => 1')];
    const others = [() => load(), async function* () {}, load(), null];
    expect(declared.map(isAsyncFunction)).toEqual([true, true, true]);
    expect(others.filter(isAsyncFunction)).toEqual([]);
    expect(asyncFunctionOrRaise(load)).toBe(load);
    expect(() => asyncFunctionOrRaise(others[0])).toThrow(withCode('WRONG_TYPE'));
  });
});

describe('Unset and the filters', () => {
  test('each drops its own kind, in a copy', () => {
    const key = Symbol();
    const kept = { zero: 0, empty: '', no: false, nested: { a: null }, [key]: 1 };
    const fields = Object.freeze({ ...kept, a: null, b: undefined, c: Unset });
    expect(omitUnset(fields)).toStrictEqual({ ...kept, a: null, b: undefined });
    expect(omitNullish(fields)).toStrictEqual({ ...kept, c: Unset });
    expect([null, undefined, Unset].map(isSet)).toEqual([true, true, false]);
    expect(JSON.stringify({ a: Unset, b: null })).toBe('{"b":null}');
  });

  test.each([omitUnset, omitNullish])('no prototype is read or written', (filter) => {
    const result = filter(JSON.parse('{"__proto__":{"admin":true},"constructor":1}'));
    expect(Object.getPrototypeOf(result)).toBe(Object.prototype);
    expect(Object.keys(result)).toEqual(['__proto__', 'constructor']);
    expect([result.admin, {}.admin]).toEqual([undefined, undefined]);
    expect(filter(Object.create({ inherited: 1 })).inherited).toBeUndefined();
    expect(() => filter(new Map([['a', 1]]))).toThrow(withCode('INVALID_OPTION'));
  });
});

describe('stringEnum', () => {
  const Color = stringEnum(['red', 'green'], { upperCase: true });

  test('has members, names and values', () => {
    expect({ ...Color }).toEqual({ red: 'RED', green: 'GREEN' });
    expect([Color.names, Color.values]).toEqual([
      ['red', 'green'],
      ['RED', 'GREEN'],
    ]);
    expect([Color, Color.names, Color.values].every(Object.isFrozen)).toBe(true);
    expect(stringEnum({ GET: 'get' }).GET).toBe('get');
    expect(z.enum(Color.values).parse('RED')).toBe('RED');
  });

  test('looks values up exactly', () => {
    expect(['RED', 'red', 'toString', '__proto__', null, ['RED']].filter(Color.has)).toEqual([
      'RED',
    ]);
    expect([Color.get('RED', null), Color.get('x', null), Color.get('x')]).toEqual([
      'RED',
      null,
      undefined,
    ]);
    expect(Color.validate('GREEN')).toBe('GREEN');
    const message = 'Expected one of RED, GREEN, got other text.';
    expect(() => Color.validate('red')).toThrow(withCode('NOT_IN_ENUM', { message }));
  });

  test.each([
    [[], 'at least one'],
    [['a', 'A'], 'same value'],
    [['get', 'post'], "{ GET: 'get' }"],
    [{ a: 1 }, 'members.a'],
    ['abc', 'a list'],
  ])('refuses %j', (members, message) => {
    expect(() => stringEnum(members, { upperCase: true })).toThrow(message);
  });
});

describe('time', () => {
  test.each([
    ['Europe/Berlin', '2026-03-29T00:59:59.999Z', '2026-03-29T01:59:59.999+01:00'],
    ['Europe/Berlin', '2026-03-29T01:00:00.000Z', '2026-03-29T03:00:00.000+02:00'],
    ['America/New_York', '2025-11-02T05:30:00.000Z', '2025-11-02T01:30:00.000-04:00'],
    ['America/New_York', '2025-11-02T06:30:00.000Z', '2025-11-02T01:30:00.000-05:00'],
    ['Australia/Lord_Howe', '2025-10-04T15:30:00.000Z', '2025-10-05T02:30:00.000+11:00'],
    ['America/St_Johns', '2026-01-01T03:00:00.000Z', '2025-12-31T23:30:00.000-03:30'],
    ['Asia/Kathmandu', '2025-12-31T18:15:00.000Z', '2026-01-01T00:00:00.000+05:45'],
  ])('%s at %s', (zone, instant, iso) => {
    expect(inZone(new Date(instant), zone).iso).toBe(iso);
  });

  test('agrees with the calendar fields of Intl', () => {
    const zones = fc.constantFrom(...Intl.supportedValuesOf('timeZone'));
    fc.assert(
      fc.property(zones, fc.integer({ min: 1e8, max: 2e9 }), (timeZone, seconds) => {
        const date = new Date(seconds * 1000);
        const t = inZone(date, timeZone);
        const shown = date.toLocaleString('sv', { timeZone }).split(/\D/).map(Number);
        expect([t.year, t.month, t.day, t.hour, t.minute, t.second]).toEqual(shown);
        expect(new Date(t.iso)).toEqual(date);
      }),
      RUNS,
    );
  });

  test('now reads the clock, in UTC by default', () => {
    vi.setSystemTime('2026-07-05T23:00:00.250Z');
    onTestFinished(() => vi.useRealTimers());
    expect(now()).toMatchObject({ iso: '2026-07-05T23:00:00.250Z', weekday: 7, offsetMinutes: 0 });
    expect(now('Asia/Tokyo')).toMatchObject({
      day: 6,
      weekday: 1,
      millisecond: 250,
      offsetMinutes: 540,
    });
  });

  test.each([
    ['zone', () => now('Europe/Atlantis')],
    ['zone', () => inZone(0)],
    ['instant', () => inZone(new Date('soon'), 'UTC')],
    ['instant', () => inZone('2026-01-01', 'UTC')],
  ])('names a bad %s', (option, call) => {
    expect(call).toThrow(withCode('INVALID_OPTION', { option }));
  });
});

describe('byte sizes', () => {
  test.each([
    [0, {}, '0 B'],
    [999, {}, '999 B'],
    [1150, {}, '1.2 kB'],
    [999_999, {}, '1 MB'],
    [-1_500_000, {}, '-1.5 MB'],
    [1023, { units: 'iec' }, '1023 B'],
    [2 ** 20 - 1, { units: 'iec' }, '1 MiB'],
    [1_234_567, { decimals: 3 }, '1.235 MB'],
    [Number.MAX_SAFE_INTEGER, { units: 'iec' }, '8 PiB'],
  ])('%i with %j is %s', (bytes, options, text) => {
    expect(formatBytes(bytes, options)).toBe(text);
  });

  test.each([
    ['512', 512],
    [' 1.005 kB ', 1005],
    ['1KB', 1000],
    ['4kib', 4096],
    ['0.1 KiB', 102],
    ['7 B', 7],
  ])('%s is %i', (text, bytes) => expect(parseBytes(text)).toBe(bytes));

  test.each([
    '',
    'MB',
    '-1',
    '1,5 MB',
    '10M',
    '1e3',
    '1 iB',
    '5 MB or so',
    '8 PiB',
    '0'.repeat(65),
  ])('refuses %j', (text) => expect(() => parseBytes(text)).toThrow(withCode('INVALID_BYTE_SIZE')));

  test('what is formatted parses back to within its rounding', () => {
    const sizes = fc
      .integer({ min: 0, max: 52 })
      .chain((bits) => fc.bigInt(0n, 2n ** BigInt(bits)));
    fc.assert(
      fc.property(sizes.map(Number), fc.constantFrom('si', 'iec'), (bytes, units) => {
        const back = parseBytes(formatBytes(bytes, { units, decimals: 3 }));
        expect(Math.abs(back - bytes)).toBeLessThanOrEqual(Math.ceil(bytes * 0.0005));
      }),
      RUNS,
    );
    expect(() => formatBytes(Number.NaN)).toThrow(withCode('INVALID_OPTION', { option: 'bytes' }));
  });
});
