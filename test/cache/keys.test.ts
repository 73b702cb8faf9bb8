import { isDeepStrictEqual } from 'node:util';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeArguments } from '../../src/cache/function/key-encoding.js';
import { counter, createCache } from './helpers.js';

const memoryCache = () => createCache({ url: 'memory://' }).cache;

test('the encoding is pinned, since its hash is a stored key', () => {
  const args = [
    [1, '1', 1n, -0, Number.NaN, null, undefined, true],
    { b: new Date(5), a: /x/g },
    new Map([['k', new Set([2, 1])]]),
    Buffer.from('hi'),
    new URL('https://example.com/?a=1'),
    new URLSearchParams('a=1'),
    '\ud800',
  ];
  expect(encodeArguments(args)).toBe(
    '[1,"1",1n,-0,NaN,null,undefined,true],{"a":RegExp("/x/g"),"b":Date(5)},Map(["k",Set(1,2)]),' +
      'Bytes("Buffer",aGk=),URL("https://example.com/?a=1"),Query("a=1"),"\\ud800"',
  );
});

test('calls that differ in value or type have different keys', () => {
  const values = [
    ...[1, '1', 1n, '1n', [1], '[1]', { 0: 1 }, new Set([1]), new Date(1), true, 'true', 0, -0],
    ...[
      null,
      'null',
      undefined,
      'undefined',
      Number.NaN,
      '',
      [],
      {},
      [undefined],
      { a: undefined },
    ],
    ...[Buffer.of(1), Uint8Array.of(1), Int8Array.of(1), '\ud800', '\ud801', '1,2', [1, 2]],
  ];
  const calls = [...values.map((value) => [value]), [1, 2], ['1', '2'], [undefined, 1]];
  expect(new Set(calls.map(encodeArguments)).size).toBe(calls.length);
});

test('two calls share a key exactly when their arguments are equal', () => {
  const leaf = fc.constantFrom(1, '1', 1n, null, ',', '"', ']');
  const value = fc.anything({
    values: [leaf],
    key: fc.constantFrom('a', 'b'),
    maxDepth: 2,
    maxKeys: 2,
  });
  const args = fc.array(value, { maxLength: 2 });
  fc.assert(
    fc.property(args, args, (one, other) => {
      expect(encodeArguments(one) === encodeArguments(other)).toBe(isDeepStrictEqual(one, other));
      expect(encodeArguments(structuredClone(one))).toBe(encodeArguments(one));
    }),
    { seed: 6, numRuns: 3000 },
  );
});

test('property order and trailing undefined arguments do not matter', async () => {
  const get = memoryCache().wrap('get', counter());
  expect([
    await get({ a: 1, b: { c: 1, d: 2 } }),
    await get({ b: { d: 2, c: 1 }, a: 1 }, undefined),
  ]).toEqual([1, 1]);
});

test('the result for an argument that changed after the call reaches nobody else', async () => {
  const get = memoryCache().wrap('get', async (query) => query.page);
  const query = { page: 1 };
  const calls = [get(query), get({ page: 1 })];
  query.page = 2;
  await calls[0];
  expect([await calls[1], await get({ page: 1 })]).toEqual([1, 1]);
});

test('plain data has one key, whichever realm or bare prototype it has', () => {
  const data = { list: [new Date(1), Uint8Array.of(1)] };
  const foreign = runInNewContext('({ list: [new Date(1), Uint8Array.of(1)] })');
  const query = Object.assign(Object.create(Object.create(null)), data);
  expect(new Set([data, foreign, query].map((one) => encodeArguments([one]))).size).toBe(1);
});

class Wallet {
  #coins = 1;
  spend() {
    return this.#coins--;
  }
}
const cycle = [];
cycle.push({ cycle });
let wide = [1];
for (let level = 0; level < 50; level++) wide = [wide, wide];
let deep = [];
for (let level = 0; level < 100_000; level++) deep = [deep];

test.each(
  [
    [() => 1, /a function/],
    [{ nested: [Symbol('s')] }, /a symbol/],
    [cycle, /contains itself/],
    [new Wallet(), /instance of Wallet/],
    [new WeakMap(), /instance of WeakMap/],
    [Promise.resolve(), /instance of Promise/],
    [new (class Stack extends Array {})(), /instance of Stack/],
    [new (class Tagged extends Uint8Array {})(1), /instance of Tagged/],
    [{ [Symbol('s')]: 1 }, /symbol keys/],
    [Object.defineProperty({}, 'hidden', { value: 1 }), /hidden properties/],
    [Object.assign([1], { extra: 1 }), /properties added/],
    [Object.assign(new Date(), { zone: 1 }), /properties added/],
    [Array(2 ** 31), /characters|holes/],
    ['x'.repeat(2 ** 20 + 1), /1048576 characters/],
    [wide, /1048576 characters/],
    [deep, /64 deep/],
  ].map(([argument, reason]) => ({ reason, argument: () => argument })),
)(
  'an argument is refused as $reason, with a pointer to the key option',
  async ({ argument, reason }) => {
    const get = memoryCache().wrap('get', counter());
    const error = await get(argument()).catch((caught) => caught);
    expect(error).toMatchObject({ name: 'CacheError', code: 'CACHE_BAD_KEY' });
    expect(error.message).toMatch(reason);
    expect(error.message).toMatch(/"key" option/);
    await expect(get.invalidate(argument())).rejects.toMatchObject({ code: 'CACHE_BAD_KEY' });
    expect(get.stats().loads).toBe(0);
  },
);

test.each([['tag'], [[7]], [['']], [Array.from({ length: 65 }, (_, n) => `${n}`)]])(
  'bad tags are refused: %#',
  async (tags) => {
    const get = memoryCache().wrap('get', counter(), { tags: () => tags });
    await expect(get()).rejects.toMatchObject({ code: 'CACHE_BAD_KEY' });
  },
);

test('a second function cannot take a name, but the same code may be wrapped again', () => {
  const cache = memoryCache();
  const declare = () => cache.wrap('user', async (id) => ({ id }));
  declare();
  declare();
  const other = async (id) => [id];
  expect(() => cache.ttl('1s').wrap('user', other)).toThrow(
    expect.objectContaining({
      code: 'CACHE_NAME_TAKEN',
      message: expect.stringContaining('"user"'),
    }),
  );
  expect(cache.version(2).wrap('user', other).name).toBe('other');
});

test.each([
  ['name', (cache) => cache.wrap('', counter())],
  ['origin', (cache) => cache.wrap('get', 'code')],
  ['tag', (cache) => cache.wrap('get', counter(), { tag: [] })],
  ['tags', (cache) => cache.wrap('get', counter(), { tags: Array(65).fill('tag') })],
  ['schema', (cache) => cache.cached('get', { schema: {} })],
  ['prefix', (cache) => cache.prefix('{app}')],
  ['ttl', (cache) => cache.ttl(0)],
  ['maxEntries', (cache) => cache.maxEntries(0)],
  ['local.ttl', (cache) => cache.local({ ttl: 'soon' })],
  ['serializer', (cache) => cache.serializer(JSON)],
  ['redis', (cache) => new cache.constructor({})],
])('a bad %s is named', (option, misuse) => {
  expect(() => misuse(memoryCache())).toThrow(expect.objectContaining({ option }));
});
