import {
  FileStore,
  type JsonObject,
  type JsonValue,
  MemoryStore,
  type ReadableStore,
  StoreView,
} from 'plinthkit/store';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

interface Tree {
  name: string;
  children: Tree[];
}

interface Data {
  window: { width: number; theme: 'dark' | 'light' };
  proxy?: { host: string };
  users: Record<string, { admin: boolean }>;
  byId: Record<number, string>;
  pair: [string, number];
  tree: Tree;
  note: string | null;
}

declare const store: MemoryStore<Data>;
declare const key: string;
declare const index: number;

expectTypeOf(store.get('window.width')).toEqualTypeOf<number>();
expectTypeOf(store.get('proxy.host')).toEqualTypeOf<string | undefined>();
expectTypeOf(store.get('proxy.host', 'localhost')).toEqualTypeOf<string>();
expectTypeOf(store.get('users.ada.admin')).toEqualTypeOf<boolean | undefined>();
expectTypeOf(store.get(['users', key, 'admin'])).toEqualTypeOf<boolean | undefined>();
expectTypeOf(store.get(`users.${key}.admin`)).toEqualTypeOf<boolean | undefined>();
expectTypeOf(store.get('byId.7')).toEqualTypeOf<string | undefined>();
expectTypeOf(store.get('pair.1')).toEqualTypeOf<number>();
expectTypeOf(store.get(['pair', 0])).toEqualTypeOf<string>();
expectTypeOf(store.get('tree.children.0.children.1.name')).toEqualTypeOf<string | undefined>();
expectTypeOf(store.get(['tree', 'children', index])).toEqualTypeOf<Tree | undefined>();
expectTypeOf(store.get('note')).toEqualTypeOf<string | null>();
expectTypeOf(store.update('window.width', (width) => width + 1)).toEqualTypeOf<number>();
store.set('window.theme', 'dark');
store.update('window.theme', () => 'dark');
store.delete('proxy');
store.delete(['users', key]);
store.delete('tree.children.0.children.1');
store.keys();
store.keys('users');

// @ts-expect-error No such key.
store.get('window.height');
// @ts-expect-error No such key.
store.has(['window', 'height']);
// @ts-expect-error Any text is not a key.
store.get(key);
// @ts-expect-error Not data.
store.get('tree.name.length');
// @ts-expect-error Not data.
store.get('tree.children.length');
// @ts-expect-error The wrong type.
store.set('window.theme', 'blue');
// @ts-expect-error That is what delete is for.
store.set('proxy', undefined);
// @ts-expect-error A required value.
store.delete('window.width');
// @ts-expect-error Required wherever its parent is there.
store.delete('proxy.host');
// @ts-expect-error The same, in a record.
store.delete(['users', key, 'admin']);
// @ts-expect-error An update is synchronous.
store.update('window.width', async (width) => width);
// @ts-expect-error An empty store would not be a Data.
new MemoryStore<Data>();
// @ts-expect-error Nor would a missing file.
FileStore.open<Data>('file', { timeout: 1 });

const loose = new MemoryStore();
loose.set('any.path', [1]);
loose.set(key, 1);
loose.delete(key);
loose.delete('any.path');
new MemoryStore<Record<string, unknown>>().delete('a.b.c');
expectTypeOf(loose).toEqualTypeOf<MemoryStore<JsonObject>>();
expectTypeOf(loose.get('any.path')).toEqualTypeOf<JsonValue | undefined>();
expectTypeOf((await FileStore.open('file', { timeout: '1s' })).get('a')).toEqualTypeOf<
  JsonValue | undefined
>();
expectTypeOf(new MemoryStore<Record<string, unknown>>().get('a.b')).toBeUnknown();

const schema = z.object({ db: z.object({ host: z.string(), port: z.number() }), n: z.number() });
const file = await FileStore.open('file', { schema, initial: { n: 1 }, timeout: '1s' });
expectTypeOf(file.get('db.port')).toEqualTypeOf<number>();
expectTypeOf(file.update('n', (n) => n + 1)).toEqualTypeOf<Promise<number>>();
expectTypeOf(new MemoryStore({ initial: { on: true } }).get('on')).toEqualTypeOf<boolean>();
expectTypeOf(file).toExtend<ReadableStore<z.infer<typeof schema>>>();

const view = new StoreView(new MemoryStore<{ db?: { port?: string }; own?: 1 }>(), file);
expectTypeOf(view.get('db.port')).toEqualTypeOf<string | number>();
expectTypeOf(view.get('db.host')).toEqualTypeOf<string>();
expectTypeOf(view.get('own')).toEqualTypeOf<1 | undefined>();
expectTypeOf(new StoreView(loose, file).get('n')).toExtend<JsonValue>();
expectTypeOf(new StoreView(loose, loose).get('a.b')).toEqualTypeOf<JsonValue | undefined>();
// @ts-expect-error A view is read-only.
view.set('n', 1);
