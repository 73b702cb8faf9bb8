import { deepStrictEqual } from 'node:assert';
import { inspect } from 'node:util';
import { runInNewContext, runInThisContext } from 'node:vm';
import { describe, expect, it } from 'vitest';
import { failure, nested, roundTrip, serializers } from './helpers.js';

class Point {
  x = 1;
}
const extra = (object: object) => Object.assign(object, { extra: 1 });
const hidden = (name: string) => Object.defineProperty({}, name, { value: () => 'changed' });

const HELD_BY_ALL = {
  'falsy values': [0, false, '', null],
  'extreme numbers': [Number.MAX_VALUE, Number.MIN_VALUE, 2 ** 53, -(2 ** 53) + 1, 2 ** 32, 0.1],
  'reserved keys': JSON.parse('{"constructor":{"prototype":{"a":1}},"__proto__":{"b":2}}'),
  'keys like the envelope': { json: 1, meta: { values: ['undefined'], v: 1 } },
  'data named toJSON': { toJSON: 1 },
  'lone surrogates': { '\ud800': '\udc00', long: `${'x'.repeat(300)}\ud83d` },
  'a leading BOM': { [`\ufeff${'k'.repeat(300)}`]: `\ufeff${'x'.repeat(300)}` },
  'the replacement character': '\ufffd',
  'the text undefined': 'undefined',
  'a frozen object': Object.freeze({ a: Object.freeze([1]) }),
};

const BEYOND_JSON = {
  undefined: [undefined, { a: undefined }],
  '-0': -0,
  'numbers that are not finite': [Number.NaN, Number.NaN, Infinity, -Infinity],
  bigints: [0n, 0n, -(10n ** 40n)],
  dates: [new Date(0), new Date(-1), new Date(8.64e15), new Date(-8.64e15), new Date('0001-01-01')],
  Buffer: Buffer.from('a slice of it').subarray(2, 7),
  Uint8Array: [new Uint8Array([1, 2, 3]).subarray(1), new Uint8Array()],
  Map: new Map<unknown, unknown>([
    [null, 1],
    [undefined, 2n],
    [{ a: new Date(1) }, new Map()],
  ]),
  Set: new Set([null, undefined, '1', 1n, 'NaN', Number.NaN]),
  'no prototype': Object.assign(Object.create(null), { a: 1n }),
  'types under awkward keys': { 'a.b': 1n, a: { b: '1' }, 'a\\': { b: 2n }, '': { '': 3n } },
  'types under reserved keys': { constructor: { prototype: new Date(1) }, ['__proto__']: 1n },
};

const SUPERJSON_ONLY = {
  RegExp: [/a\/[/]\n/dgimsuy, /(?:)/],
  URL: new URL('https://example.com/a b?c=d#e'),
  'typed arrays': [new Float64Array([-0, Number.NaN]), new BigInt64Array([1n, -2n]).subarray(1)],
  Error: Object.assign(new TypeError('outer', { cause: new Error('inner') }), { at: new Date(1) }),
  AggregateError: new AggregateError([new RangeError('a')], 'many'),
};

const HELD_BY_NONE = {
  'a function': () => 1,
  'a symbol': Symbol('s'),
  'a symbol key': { [Symbol('s')]: 1 },
  'a symbol key on an array': Object.assign([], { [Symbol('s')]: 1 }),
  'an invalid Date': new Date(Number.NaN),
  'a class instance': new Point(),
  'an inherited object': Object.create({ a: 1 }),
  'a class named like a built-in type': runInNewContext('new (class Map {})()'),
  'an inherited object of another realm': runInNewContext('Object.create({ a: 1 })'),
  'a subclass of Array': new (class extends Array {})(),
  'a subclass of Date': new (class extends Date {})(),
  'a subclass of Map': new (class extends Map {})(),
  'a subclass of Error': new (class extends Error {})(),
  'a subclass of Uint8Array': new (class extends Uint8Array {})(),
  'a false Date': Object.create(Date.prototype),
  'a false array': Object.create(Array.prototype),
  'a false Buffer': Object.create(Buffer.prototype),
  'an array without a prototype': Object.setPrototypeOf([], null),
  'a sparse array': new Array(3),
  'an array with extra properties': extra([1]),
  'a match': /a/.exec('a'),
  'a Date with extra properties': extra(new Date(0)),
  'a Map with extra properties': extra(new Map()),
  'a Buffer with extra properties': extra(Buffer.alloc(1)),
  'a RegExp with extra properties': extra(/a/),
  'a URL with extra properties': extra(new URL('https://example.com')),
  'a RegExp in use': Object.assign(/a/g, { lastIndex: 1 }),
  'a toJSON method': { toJSON: () => 1 },
  'a non-enumerable toJSON': hidden('toJSON'),
  'a boxed primitive': Object(1),
  'a promise': Promise.resolve(),
  'a WeakMap': new WeakMap(),
  'an ArrayBuffer': new ArrayBuffer(1),
  'a DataView': new DataView(new ArrayBuffer(1)),
};

describe.each(serializers)('%s', (name, serializer) => {
  const held = {
    ...HELD_BY_ALL,
    ...(name !== 'json' && BEYOND_JSON),
    ...(name === 'superjson' && SUPERJSON_ONLY),
  };
  const refused = Object.entries({ ...BEYOND_JSON, ...SUPERJSON_ONLY, ...HELD_BY_NONE }).filter(
    ([kind]) => !(kind in held),
  );

  it.each(Object.entries(held))('gives back %s', (_, value) => {
    deepStrictEqual(roundTrip(serializer, value), value);
    deepStrictEqual(roundTrip(serializer, { list: [value] }), { list: [value] });
    deepStrictEqual(serializer.unmarshal(serializer.marshal(value)), value);
  });

  it.each(refused)('refuses %s', (_, value) => {
    expect(failure(() => serializer.marshal(value)).code).toBe('UNSERIALIZABLE_VALUE');
    expect(failure(() => serializer.marshal({ list: [value] })).path).toMatch(/^\$\.list\[0\]/);
  });

  it("takes another realm's built-in types, and gives back this realm's", () => {
    const source = `[{ a: [1] },
      ${name === 'json' ? '' : 'new Date(1), new Map([[1, {}]]), new Set([1]), Uint8Array.of(1),'}
      ${name === 'superjson' ? '/a/g, new TypeError("a")' : ''}]`;
    deepStrictEqual(roundTrip(serializer, runInNewContext(source)), runInThisContext(source));
    const bytes = [...Buffer.from(serializer.marshal('a'))];
    expect(serializer.unmarshal(runInNewContext('Uint8Array.from(bytes)', { bytes }))).toBe('a');
  });

  it('gives back undefined as the whole value', () => {
    expect(roundTrip(serializer, undefined)).toBeUndefined();
  });

  it('is frozen', () => {
    expect(Object.isFrozen(serializer)).toBe(true);
  });

  it('names the path and the kind, never the value', () => {
    const point = Object.assign(new Point(), { password: 'hunter2' });
    const error = failure(() => serializer.marshal({ users: [{ 'home town': point }] }));
    expect(error.path).toBe('$.users[0]["home town"]');
    expect(error.message).toContain(`an instance of Point at ${error.path}`);
    expect(inspect(error)).not.toContain('hunter2');
  });

  it('reads a getter once, and stores what it gave', () => {
    let reads = 0;
    const value = {
      get count() {
        return ++reads === 1 ? 1 : Symbol('later');
      },
    };
    expect(roundTrip(serializer, value)).toStrictEqual({ count: 1 });
  });

  it('reports a getter that throws', () => {
    const cause = new Error('not loaded');
    const lazy = {
      get field() {
        throw cause;
      },
    };
    const error = failure(() => serializer.marshal({ lazy }));
    expect(error.path).toBe('$.lazy');
    expect(error.cause).toBe(cause);
  });

  it('gives back a value that occurs twice', () => {
    const shared = { a: [1] };
    expect(roundTrip(serializer, [shared, shared])).toStrictEqual([shared, shared]);
  });

  it('holds 256 levels and no more', () => {
    deepStrictEqual(roundTrip(serializer, nested(256)), nested(256));
    for (const depth of [257, 100_000]) {
      expect(failure(() => serializer.marshal(nested(depth))).message).toContain('256 levels');
    }
  });

  it('refuses a huge array without walking it', () => {
    expect(failure(() => serializer.marshal(new Array(2 ** 31))).message).toContain('5000000');
  });

  it('reads a view into a larger buffer, and keeps none of it', () => {
    const value = name === 'json' ? ['text'] : [Buffer.from('ab'), new Uint8Array([1, 2])];
    const padded = new Uint8Array([0, ...Buffer.from(serializer.marshal(value)), 0]);
    const back = serializer.unmarshal(padded.subarray(1, -1));
    padded.fill(0);
    deepStrictEqual(back, value);
  });

  it('refuses truncated data without quoting it', () => {
    const data = Buffer.from(serializer.marshal({ password: 'hunter2', list: [1, 2] }));
    for (let length = 0; length < data.length; length++) {
      const error = failure(() => serializer.unmarshal(data.subarray(0, length)));
      expect(error.code).toBe('UNREADABLE_DATA');
      expect(inspect(error)).not.toContain('hunter2');
    }
  });

  it.each([null, undefined, 1, {}, 'hunter2'])('refuses %j as data', (data) => {
    const error = failure(() => serializer.unmarshal(data));
    expect(error.code).toBe('UNREADABLE_DATA');
    expect(inspect(error)).not.toContain('hunter2');
  });

  if (name !== 'msgpack') {
    it('refuses bytes that are not UTF-8', () => {
      const data = Buffer.from(serializer.marshal('abc'));
      data[data.indexOf('b')] = 0xff;
      expect(failure(() => serializer.unmarshal(data)).message).toContain('not UTF-8');
    });
  }

  if (name !== 'superjson') {
    it('refuses a cycle', () => {
      const parent = { children: [] as unknown[] };
      parent.children.push({ parent });
      const { message } = failure(() => serializer.marshal(parent));
      expect(message).toContain('a circular reference at $.children[0].parent');
    });

    it('refuses shared references that multiply past the limit', () => {
      const value = nested(8, (inner) => Array(1000).fill(inner));
      expect(failure(() => serializer.marshal(value)).message).toContain('5000000 values');
    });
  }
});
