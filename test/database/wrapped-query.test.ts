import { Socket } from 'node:net';
import { sql } from 'kysely';
import pg from 'pg';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startProxy } from '../support/index.js';
import { failure, notes, postgresSchema, run, write } from './helpers.js';

const { url, admin, open } = postgresSchema();

const COMMENT = ' /*tool*/';
const commented = (config) => ({ ...config, text: config.text + COMMENT });

/** The ways in which tools pass a query on. `query` is pg's own. */
const tools = {
  'wraps the callback': (query, config, done) => query(config, (...outcome) => done(...outcome)),
  'moves the callback into the config': (query, config, callback) =>
    query(Object.assign(config, { callback })),
  'rewrites the text in place': (query, config, done) =>
    query(Object.assign(config, { text: config.text + COMMENT }), done),
  'spreads the config': (query, config, done) => query(commented(config), done),
  'clones it with its prototype': (query, config, done) =>
    query(Object.setPrototypeOf(commented(config), Object.getPrototypeOf(config)), done),
  'inherits from it': (query, config, done) => query(Object.create(config), done),
  'clones it deeply': (query, config, done) => query(structuredClone(config), done),
  'keeps only text and values': (query, { text, values }, done) => query(text, values, done),
  'turns it into a promise': (query, config, done) =>
    query({ ...config }).then((result) => setImmediate(done, null, result), done),
  'sends it later': (query, config, done) => setImmediate(query, config, done),
  'queues a statement before it': (query, config, done) => {
    query("set application_name = 'tool'", () => {});
    query(config, done);
  },
  'awaits a statement before it': (query, config, done) =>
    query("set application_name = 'tool'", () => setImmediate(query, config, done)),
};

/** Installs `tool` for the rest of the test, and returns the texts that it was given. */
function install(tool) {
  const { prototype } = pg.Client;
  const { query } = prototype;
  const texts = [];
  prototype.query = function (given, ...rest) {
    const config = typeof given === 'string' ? { text: given, values: rest[0] } : given;
    texts.push(config.text);
    tool(query.bind(this), config, rest.at(-1));
  };
  onTestFinished(() => {
    prototype.query = query;
  });
  return texts;
}

const twice = async (on, n) => (await sql`select ${n}::int * 2 as n`.execute(on)).rows[0].n;

describe.each(Object.entries(tools))('under a tool that %s', (_name, tool) => {
  test.each([false, true])('sessions are atomic and seen, prepared: %s', async (prepared) => {
    const texts = install(tool);
    const db = open({ prepared });
    const mine = new Error('undo');
    const undone = db.session((tx) => write(tx, 'undone').then(() => Promise.reject(mine)));
    expect(await failure(undone)).toBe(mine);
    const results = await db.session(async (tx) => {
      const [{ numInsertedOrUpdatedRows }] = await write(tx, 'kept');
      const { code } = await failure(db.session((inner) => write(inner, 'kept')));
      const streamed = [];
      for await (const row of tx.selectFrom('notes').selectAll().stream(1)) streamed.push(row);
      return [numInsertedOrUpdatedRows, code, streamed, await twice(tx, 1), await twice(tx, 2)];
    });
    expect(results).toEqual([1n, 'UNIQUE_VIOLATION', [{ text: 'kept' }], 2, 4]);
    expect((await failure(db.session((tx) => write(tx, 'kept')))).code).toBe('UNIQUE_VIOLATION');
    expect([await twice(db.query, 3), await db.session(notes)]).toEqual([6, ['kept']]);
    expect(texts.filter((text) => text.startsWith('insert'))).toHaveLength(4);
  });

  test('a first statement without parameters has the settings of its session', async () => {
    install(tool);
    const setting = sql`current_setting('transaction_read_only')`.as('readOnly');
    const rows = await open()
      .readOnly()
      .session((tx) => tx.selectNoFrom(setting).execute());
    expect(rows).toEqual([{ readOnly: 'on' }]);
  });

  test('a prepared statement survives a change of its table', async () => {
    install(tool);
    const db = open({ prepared: true });
    const read = (on) => on.selectFrom('changing').selectAll().execute();
    await run(db.query, 'drop table if exists changing; create table changing as select 1 as a');
    await read(db.query);
    await run(db.query, "do $$ begin execute 'alter table changing add b int'; end $$");
    const rows = await db.session((tx) => write(tx, 'a').then(() => read(tx)));
    expect(rows).toEqual([{ a: 1, b: null }]);
  });

  test('no statement runs after a failed BEGIN', async () => {
    const db = open();
    await twice(db.query, 1);
    install(tool);
    // A real server refuses BEGIN only on a standby, so it is misspelt on its way out.
    const { write: send } = Socket.prototype;
    const spy = vi.spyOn(Socket.prototype, 'write').mockImplementation(function (bytes, ...rest) {
      const misspelt = bytes.toString('latin1').replace('begin', 'bogus');
      return send.call(this, Buffer.from(misspelt, 'latin1'), ...rest);
    });
    onTestFinished(() => spy.mockRestore());
    expect((await failure(db.session((tx) => write(tx, 'a')))).sqlState).toBe('42601');
    expect(await notes(admin.query)).toEqual([]);
  });
});

test.each(['rewrites the text in place', 'spreads the config', 'clones it with its prototype'])(
  'under a tool that %s, its comment reaches the server in one round trip with BEGIN',
  async (name) => {
    await using proxy = await startProxy(url);
    const db = open({ url: proxy.url });
    await twice(db.query, 1);
    install(tools[name]);
    const sent = proxy.holdWhen('requests', /begin.*current_query/s);
    const session = db.session((tx) => tx.selectNoFrom(sql`current_query()`.as('text')).execute());
    await sent;
    proxy.release();
    expect(await session).toEqual([{ text: `select current_query() as "text"${COMMENT}` }]);
    await db.close();
  },
);

const blocked = new Error('blocked');

test.each([
  ['its callback', (done) => done(blocked)],
  [
    'a throw',
    () => {
      throw blocked;
    },
  ],
])('a statement that a tool refuses by %s leaves no transaction open', async (_how, refuse) => {
  install((query, config, done) =>
    config.values?.[0] === 'bad' ? refuse(done) : query(config, done),
  );
  const db = open();
  expect(await failure(write(db.query, 'bad'))).toBe(blocked);
  expect(await failure(db.session((tx) => write(tx, 'bad')))).toBe(blocked);
  await write(db.query, 'good');
  expect(await notes(admin.query)).toEqual(['good']);
});
