import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { FileStore } from 'plinthkit/store';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { scratch, withCode, wrap } from './helpers.js';

const fixture = new URL('./fixtures/version-1.json', import.meta.url);
const sample = fs.readFileSync(fixture, 'utf8');
const data = {
  window: { width: 1280, zoom: 1.25 },
  recent: ['café.txt', '日本語.md'],
  users: { 'ada@example.com': { admin: true, team: null } },
};

describe('the format', () => {
  it('of version 1 opens, and is what a save writes', async () => {
    expect((await FileStore.open(fixture)).snapshot()).toEqual(data);
    const { file } = scratch();
    await (await FileStore.open(file, { initial: data })).set('window.width', 1280);
    expect(JSON.parse(fs.readFileSync(file, 'utf8'))).toEqual(JSON.parse(sample));
  });

  it.each([
    ['a byte-order mark and CRLF', `\ufeff${sample.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${sample}`, 'utf16le')],
    ['other spellings of numbers', sample.replace('1280', '1.280E+3').replace('1.25', '1.250')],
  ])('opens with %s', async (_, contents) => {
    expect((await FileStore.open(scratch(contents).file)).snapshot()).toEqual(data);
  });

  it.each(
    [
      ['is empty', '', 'STORE_DAMAGED'],
      ['not valid JSON', sample.slice(0, 100), 'STORE_DAMAGED'],
      ['at line 2', wrap('{\n"password": hunter2}'), 'STORE_DAMAGED'],
      ['not valid UTF-8', Buffer.from(sample, 'latin1'), 'STORE_DAMAGED'],
      ['is binary', Buffer.alloc(64), 'STORE_DAMAGED'],
      ['not a store', '{"name":"app","version":1,"data":{}}', 'STORE_FOREIGN'],
      ['not a store', 'null', 'STORE_FOREIGN'],
      ['version 2', '{"format":"plinthkit-store","version":2}', 'STORE_NEWER_VERSION'],
      ['"version"', wrap('{}').replace('1', '"1"'), 'STORE_DAMAGED'],
      ['"data"', wrap('[]'), 'STORE_DAMAGED'],
      ['keys beside', wrap('{},"note":1'), 'STORE_DAMAGED'],
      ['__proto__', wrap('{"a":{"__proto__":{"polluted":1}}}'), 'STORE_DAMAGED'],
      ['second time', wrap('{"a":1,"\\u0061":2}'), 'STORE_DAMAGED'],
      ['second time at line 2', wrap('{"a":[{}],\n"a"\n:2}'), 'STORE_DAMAGED'],
      ['rounded', wrap('{"id":[9007199254740993]}'), 'STORE_DAMAGED'],
      ['rounded', wrap('{"tiny":1e-999}'), 'STORE_DAMAGED'],
      ['Infinity', wrap('{"huge":1e999}'), 'STORE_DAMAGED'],
      ['100 levels', wrap(`{"a":${'['.repeat(1e5)}${']'.repeat(1e5)}}`), 'STORE_DAMAGED'],
      ['larger than', ' '.repeat(2 ** 24 + 1), 'STORE_TOO_LARGE'],
    ].map(([problem, contents, code]) => ({ problem, contents, code })),
  )(
    'is reported ($problem) and kept, before and after opening',
    async ({ problem, contents, code }) => {
      const { file, names } = scratch(sample);
      const store = await FileStore.open(file);
      fs.writeFileSync(file, contents);
      for (const use of [
        () => FileStore.open(file),
        () => store.set('a', 1),
        () => store.reload(),
      ]) {
        const error = await use().catch((error) => error);
        expect(error).toEqual(withCode(code, problem));
        expect(error.message).toContain(file);
        expect(inspect(error)).not.toContain('hunter2');
      }
      expect(fs.readFileSync(file).equals(Buffer.from(contents))).toBe(true);
      expect(names()).toEqual(['store.json']);
      expect(store.snapshot()).toEqual(data);
    },
  );

  it('is checked by the schema, which adds its defaults', async () => {
    const schema = z.object({ a: z.number(), b: z.number().default(2) });
    const store = await FileStore.open(scratch(wrap('{"a":1}')).file, { schema });
    expect(store.snapshot()).toEqual({ a: 1, b: 2 });
    const { file } = scratch(wrap('{"a":"x"}'));
    await expect(FileStore.open(file, { schema })).rejects.toEqual(
      withCode('STORE_SCHEMA_MISMATCH', file),
    );
  });

  it('keeps a generated default until the first change saves it', async () => {
    const schema = z.object({ id: z.string().default(randomUUID), n: z.number() });
    const { file, saved } = scratch(wrap('{"n":1}'));
    const store = await FileStore.open(file, { schema });
    const id = store.get('id');
    await store.reload();
    await store.set('n', 2);
    expect(saved()).toEqual({ id, n: 2 });
  });

  it('is read anew when an earlier text comes back', async () => {
    const { file } = scratch(sample);
    const store = await FileStore.open(file);
    await store.set('a', 1);
    fs.writeFileSync(file, sample);
    await store.reload();
    expect(store.snapshot()).toEqual(data);
  });

  it('may have -0, text that looks like JSON, and one key in several objects', async () => {
    const text = String.raw`{"a":{"a":-0.0,"b":"\\"},"b":"\"a\":1e-999}","c":["a","a"]}`;
    const store = await FileStore.open(scratch(wrap(text)).file);
    expect(store.snapshot()).toEqual({ a: { a: 0, b: '\\' }, b: '"a":1e-999}', c: ['a', 'a'] });
  });

  it('is not a folder', async () => {
    await expect(FileStore.open(scratch().folder)).rejects.toEqual(withCode('STORE_UNREADABLE'));
  });
});

describe('a save', () => {
  it('makes the folders and a private file, where opening made nothing', async () => {
    const { folder, names } = scratch();
    const file = join(folder, 'a', 'b', 'x'.repeat(255));
    const store = await FileStore.open(file);
    expect(names()).toEqual([]);
    await store.set('a', 1);
    expect(fs.statSync(file).mode & 0o777).toBe(0o600);
  });

  it('keeps the mode and the owner', async () => {
    const { file } = scratch(sample);
    fs.chmodSync(file, 0o666);
    if (process.getuid() === 0) fs.chownSync(file, 1234, 5678);
    const { mode, uid, gid } = fs.statSync(file);
    await (await FileStore.open(file)).set('a', 1);
    expect(fs.statSync(file)).toMatchObject({ mode, uid, gid });
  });

  it.each([
    ['a file', wrap('{}')],
    ['a file that is yet to be made', undefined],
  ])('keeps a symbolic link to %s', async (_, contents) => {
    const { folder, saved } = scratch(contents);
    const link = join(folder, 'link');
    fs.symlinkSync('store.json', link);
    await (await FileStore.open(link)).set('a', 1);
    expect([fs.readlinkSync(link), saved()]).toEqual(['store.json', { a: 1 }]);
  });

  it('keeps the order of calls, across stores and past a failure', async () => {
    const { file, saved } = scratch(wrap('{"list":[]}'));
    const stores = [await FileStore.open(file), await FileStore.open(file)];
    const all = Array.from({ length: 20 }, (_, index) => index);
    const append = (n) => stores[n % 2].update('list', (list) => [...list, n === 5 ? 5n : n]);
    await Promise.allSettled(all.map(append));
    expect(saved().list).toEqual(all.filter((n) => n !== 5));
  });

  it('restores a deleted file from memory', async () => {
    const { file, saved } = scratch(wrap('{"a":1}'));
    const store = await FileStore.open(file);
    fs.rmSync(file);
    await store.set('b', 2);
    expect(saved()).toEqual({ a: 1, b: 2 });
  });

  it('does not overwrite damage that is done while it is under way', async () => {
    const { file } = scratch(sample);
    const damage = () => fs.writeFileSync(file, '{') ?? 1;
    const store = await FileStore.open(file);
    await expect(store.update('a', damage)).rejects.toEqual(withCode('STORE_DAMAGED'));
    expect(fs.readFileSync(file, 'utf8')).toBe('{');
  });

  it('changes nothing if it is too large to open again, or aborted', async () => {
    const { file, saved, names } = scratch(sample);
    const store = await FileStore.open(file);
    await expect(store.set('a', 'é'.repeat(2 ** 23))).rejects.toEqual(withCode('STORE_TOO_LARGE'));
    const controller = new AbortController();
    const abort = () => controller.abort('stop') ?? 1;
    await expect(store.update('a', abort, { signal: controller.signal })).rejects.toBe('stop');
    expect([store.snapshot(), saved(), names()]).toEqual([data, data, ['store.json']]);
  });
});
