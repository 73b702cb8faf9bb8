// Released programs have stored these. To change one, add a format with a new version.
import { deepStrictEqual } from 'node:assert';
import {
  jsonSerializer,
  msgpackSerializer,
  superjsonSerializer,
  typed,
} from 'plinthkit/serializer';
import { expect, it } from 'vitest';
import { z } from 'zod';

class Point {
  x = 1n;
}
const shared = {};
const error = new TypeError('bad');
delete error.stack;
const bare = Object.assign(Object.create(null), { a: 1 });
const annotated = (json: string, values: string) =>
  `{"json":${json},"meta":{"values":${values},"v":1}}`;

it('names each format', () => {
  const all = [superjsonSerializer, jsonSerializer, msgpackSerializer, typed(z.string())];
  expect(all.map(({ format }) => format)).toEqual([
    'superjson.1',
    'json.1',
    'msgpack.1',
    'typed.1.superjson.1',
  ]);
});

it.each([
  [{ a: [1, 'é', null] }, '{"json":{"a":[1,"é",null]}}'],
  [undefined, annotated('null', '["undefined"]')],
  [[-0, Number.NaN], annotated('["-0","NaN"]', '{"0":["number"],"1":["number"]}')],
  [{ 'a.b': [1n] }, annotated('{"a.b":["1"]}', '{"a\\\\.b.0":["bigint"]}')],
  [new Date(0), annotated('"1970-01-01T00:00:00.000Z"', '["Date"]')],
  [new Map([['a', 1n]]), annotated('[["a","1"]]', '["map",{"0.1":["bigint"]}]')],
  [new Set([1]), annotated('[1]', '["set"]')],
  [/a/g, annotated('"/a/g"', '["regexp"]')],
  [new URL('https://example.com'), annotated('"https://example.com/"', '["URL"]')],
  [Buffer.from('hi'), annotated('"aGk="', '[["custom","Buffer"]]')],
  [new Uint16Array([1]), annotated('"AQA="', '[["custom","Uint16Array"]]')],
  [{ constructor: 1 }, annotated('[["constructor",1]]', '[["custom","entries"]]')],
  [bare, annotated('[["a",1]]', '[["custom","null-prototype"]]')],
  [error, annotated('[["message","bad",false]]', '[["custom","TypeError"]]')],
  [new Point(), annotated('[{"x":"1"}]', '[["custom","class:point"],{"0.x":["bigint"]}]')],
  [[shared, shared], '{"json":[{},null],"meta":{"referentialEqualities":{"0":["1"]},"v":1}}'],
])('superjson.1 stores %o', (value, stored) => {
  const serializer = superjsonSerializer.register(Point, { name: 'point' });
  expect(serializer.marshal(value)).toBe(stored);
  deepStrictEqual(serializer.unmarshal(stored), value);
});

it.each([
  [{ a: [1, 'é', null] }, '{"a":[1,"é",null]}'],
  ['\ud800', '"\\ud800"'],
  [undefined, 'undefined'],
])('json.1 stores %j', (value, stored) => {
  expect(jsonSerializer.marshal(value)).toBe(stored);
  deepStrictEqual(jsonSerializer.unmarshal(stored), value);
});

it.each([
  ['plain data', { a: [1, 'é', null] }, '81a1619301a2c3a9c0'],
  ['Uint8Array', new Uint8Array([7]), 'c40107'],
  ['Date', new Date(1000), 'd6ff00000001'],
  ['undefined', undefined, 'c70000'],
  ['-0', -0, 'c70001'],
  ['bigint', 12n, 'd5023132'],
  ['a lone surrogate', '\ud800', 'd50300d8'],
  ['Buffer', Buffer.from([7]), 'd40407'],
  ['Map', new Map([[1, 2]]), 'd60591920102'],
  ['Set', new Set([1]), 'd5069101'],
  ['a __proto__ key', { ['__proto__']: 1 }, 'c70d079192a95f5f70726f746f5f5f01'],
  ['no prototype', bare, 'c705089192a16101'],
])('msgpack.1 stores %s', (_, value, hex) => {
  expect(Buffer.from(msgpackSerializer.marshal(value)).toString('hex')).toBe(hex);
  deepStrictEqual(msgpackSerializer.unmarshal(Buffer.from(hex, 'hex')), value);
});

it('msgpack.1 refuses an extension type that it does not know', () => {
  expect(() => msgpackSerializer.unmarshal(Buffer.from('d46300', 'hex'))).toThrow('damaged');
});
