import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { FileStore, MemoryStore, OptionError, StoreView } from 'plinthkit/store';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { scratch, withCode, wrap } from './helpers.js';

const cycle = {};
cycle.self = cycle;
const nested = (depth) => (depth === 0 ? 1 : { a: nested(depth - 1) });
const refused = (change, code, text) =>
  expect((async () => change())()).rejects.toEqual(withCode(code, text));

describe.each([
  ['MemoryStore', async (options) => new MemoryStore(options)],
  ['FileStore', (options) => FileStore.open(scratch().file, options)],
])('%s', (_, open) => {
  it('reads, writes and deletes by path', async () => {
    const store = await open();
    await store.set('a.b.c', null);
    await store.set(['a', 'x.y', ''], 0);
    expect(await store.update('n', (n = 0) => n + 1)).toBe(1);
    expect(store.snapshot()).toEqual({ a: { b: { c: null }, 'x.y': { '': 0 } }, n: 1 });
    expect([store.get('a.b.c', 5), store.get('a.z', 5), store.get('n.z')]).toEqual([
      null,
      5,
      undefined,
    ]);
    expect([store.keys(), store.keys('a'), store.keys('n')]).toEqual([
      ['a', 'n'],
      ['b', 'x.y'],
      [],
    ]);
    expect([await store.delete('a.b.c'), await store.delete('a.b.c')]).toEqual([true, false]);
    expect([store.has('a.b'), store.has('a.b.c')]).toEqual([true, false]);
  });

  it('indexes lists, and makes no holes', async () => {
    const store = await open({ initial: { list: ['a', 'b'] } });
    await store.set(['list', 2], 'c');
    await store.delete('list.0');
    for (const key of ['3', '-1', '01', 'length']) {
      await refused(() => store.set(`list.${key}`, 0), 'STORE_BAD_PATH', 'from 0 to 2');
      expect(store.has(`list.${key}`)).toBe(false);
    }
    expect(store.get('list')).toEqual(['b', 'c']);
  });

  it.each(
    ['', 'a..b', 'a.', 'text.x', 'none.x', 5, [[]], [[1.5]], [[['a']]], 'a.'.repeat(101)].map(
      (path) => (Array.isArray(path) ? path : [path]),
    ),
  )('refuses to set the path %j', async (path) => {
    const store = await open({ initial: { text: 'x', none: null } });
    await refused(() => store.set(path, 1), 'STORE_BAD_PATH');
    expect(store.snapshot()).toEqual({ text: 'x', none: null });
  });

  it('reaches no prototype', async () => {
    const store = await open();
    for (const path of ['__proto__.polluted', ['a', '__proto__', 'polluted']]) {
      await refused(() => store.set(path, 1), 'STORE_BAD_PATH');
      await refused(() => store.get(path), 'STORE_BAD_PATH');
    }
    expect([store.get('constructor'), store.has('toString')]).toEqual([undefined, false]);
    expect(await store.delete('constructor.prototype.toString')).toBe(false);
    await store.set('constructor.prototype.polluted', 1);
    expect(JSON.stringify(store.snapshot())).toBe('{"constructor":{"prototype":{"polluted":1}}}');
    expect({}.polluted).toBeUndefined();
  });

  it('copies values in and out', async () => {
    const initial = { a: [1] };
    const value = [2];
    const store = await open({ initial });
    const setting = store.set('b', value);
    value.push(0);
    await setting;
    const updated = await store.update('a', (list) => list);
    for (const list of [initial.a, updated, store.get('a'), store.snapshot().b]) list.push(0);
    expect(store.snapshot()).toEqual({ a: [1], b: [2] });
  });

  it.each([
    ['undefined', undefined],
    ['undefined, at "v.a.0"', { a: [undefined] }],
    ['NaN', Number.NaN],
    ['Infinity', Number.POSITIVE_INFINITY],
    ['bigint', 1n],
    ['symbol', Symbol('x')],
    ['function', { toJSON: () => 1 }],
    ['Date', new Date()],
    ['Map', new Map()],
    ['Buffer', Buffer.from('x')],
    ['Point', new (class Point {})()],
    ['holes', new Array(2 ** 30)],
    ['named fields', Object.assign([1], { extra: 1 })],
    ['named fields', Object.assign(new Array(1), { extra: 1 })],
    ['symbol keys', { [Symbol('x')]: 1 }],
    ['__proto__', JSON.parse('{"__proto__":{}}')],
    ['contains itself', cycle],
    ['100 levels', nested(100)],
  ])('refuses a value, naming %s', async (what, value) => {
    const store = await open({ initial: { v: 1 } });
    await refused(() => store.set('v', value), 'STORE_BAD_VALUE', what);
    await refused(() => store.update('v', () => value), 'STORE_BAD_VALUE', what);
    expect(store.get('v')).toBe(1);
  });

  it('stores -0, which rounding gives, as 0', async () => {
    const store = await open();
    expect(await store.update('n', () => Math.round(-0.2))).toBe(0);
    expect(store.get('n')).toBe(0);
  });

  it('cuts a long path in a message between characters', async () => {
    const store = await open();
    await refused(() => store.set(`a${'😀'.repeat(200)}`, 1n), 'STORE_BAD_VALUE', '😀…"');
  });

  it("takes shared, bare, deep and another realm's objects", async () => {
    const store = await open();
    const shared = Object.create(null);
    await store.set('v', [shared, shared, runInNewContext('({ a: [1] })')]);
    await store.set('deep', nested(99));
    expect(store.snapshot()).toEqual({ v: [{}, {}, { a: [1] }], deep: nested(99) });
  });

  it("passes on an update's error, and changes nothing", async () => {
    const store = await open({ initial: { list: [] } });
    const error = new Error('mine');
    const change = (list) => {
      list.push(1);
      throw error;
    };
    await expect((async () => store.update('list', change))()).rejects.toBe(error);
    expect(store.get('list')).toEqual([]);
  });

  it('lets a schema refuse and fill in, but not drop or change', async () => {
    const schema = z.object({ port: z.number().default(80), name: z.string().trim() });
    await refused(() => open({ schema }), 'STORE_SCHEMA_MISMATCH', '"name"');
    const store = await open({ schema, initial: { name: 'a' } });
    await refused(() => store.set('port', 'x'), 'STORE_SCHEMA_MISMATCH', '"port"');
    await refused(() => store.set('other', 1), 'STORE_SCHEMA_MISMATCH', 'no such key');
    await refused(() => store.set('name', ' b '), 'STORE_SCHEMA_MISMATCH', 'would change');
    await refused(() => store.delete('name'), 'STORE_SCHEMA_MISMATCH');
    expect(store.snapshot()).toEqual({ port: 80, name: 'a' });
  });

  it('names a bad option', async () => {
    await expect(open({ initial: [] })).rejects.toMatchObject({ option: 'initial' });
    await expect(open({ schema: {} })).rejects.toMatchObject({ option: 'schema' });
  });
});

it('gives back from a file exactly what it took, however the file is laid out', async () => {
  const { file } = scratch();
  const store = await FileStore.open(file);
  const storable = (value) =>
    !JSON.stringify(value, (_, v) => (Object.is(v, -0) ? '__proto__' : v)).includes('__proto__');
  const values = fc.jsonValue({ stringUnit: 'binary' }).filter(storable);
  const property = fc.asyncProperty(values, async (value) => {
    await store.set('v', value);
    for (const copy of [file, scratch(wrap(JSON.stringify({ v: value }))).file]) {
      expect((await FileStore.open(copy)).get('v')).toEqual(value);
    }
  });
  await fc.assert(property, { seed: 8, examples: [['\ud800\0\r\n\u2028'], [[5e-324, 1e21]]] });
});

it('refuses a change to a MemoryStore from inside its update', () => {
  const store = new MemoryStore();
  expect(() => store.update('a', () => store.set('b', 1))).toThrow(OptionError);
  expect(store.snapshot()).toEqual({});
});

describe('StoreView', () => {
  it('merges objects, lets the first store win, and stays live', async () => {
    const top = new MemoryStore({ initial: { db: { host: 'top' }, list: [1], off: null } });
    const initial = { db: { host: 'under', port: 1 }, list: [2, 3], off: { a: 1 } };
    const under = await FileStore.open(scratch().file, { initial });
    const view = new StoreView(new StoreView(top), under);
    expect(view.snapshot()).toEqual({ db: { host: 'top', port: 1 }, list: [1], off: null });
    expect([view.has('list.1'), view.has('off.a'), view.get('db.port')]).toEqual([false, false, 1]);
    top.delete('db.host');
    await under.set('db.port', 2);
    view.get('list').push(0);
    expect([view.get('db'), view.get('list')]).toEqual([{ host: 'under', port: 2 }, [1]]);
    expect(view.set).toBeUndefined();
  });

  it('may be empty, and takes only stores', () => {
    expect(new StoreView().snapshot()).toEqual({});
    expect(() => new StoreView({ a: 1 })).toThrow(OptionError);
  });
});
