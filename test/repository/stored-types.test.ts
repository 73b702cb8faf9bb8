import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { sql } from 'kysely';
import pg from 'pg';
import {
  belongsTo,
  checkTables,
  column,
  defineTable,
  hasMany,
  intId,
  Repository,
  timestamps,
} from 'plinthkit/repository';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { run } from '../database/helpers.js';
import { code, ids } from './helpers.js';
import { ownDatabase, zoneSetter } from './own-database.js';
import { SET_UP, TYPES, ZONES } from './stored-types.js';

const db = ownDatabase(SET_UP);
const zones = fc.constantFrom(...ZONES);

/** Runs `work` on a table `t` that is rolled back afterwards. */
const withTable = (type, definition, work) =>
  db.unsafeSession(async () => {
    await run(
      db.query,
      `create table t (id serial primary key, value ${type}); create index on t (value)`,
    );
    const table = defineTable('t', { id: intId(), value: definition });
    await work(new Repository(db, table), table);
  });

async function walk(repo, orderBy) {
  const seen = [];
  let after = null;
  do {
    const page = await repo.cursorPage({}, { orderBy, after, limit: 2 });
    seen.push(...ids(page.items));
    after = page.next;
  } while (after && seen.length < 50);
  return seen;
}

const cases = TYPES.map((type, at) => ({ ...type, at }));

test.each(cases)(
  '$sql ($at): a value matches itself, and a cursor visits each row once',
  async (type) => {
    const setZone = zoneSetter();
    const stored = fc.array(fc.option(type.texts), { minLength: 3, maxLength: 6 });
    await withTable(type.sql, type.column, async (repo, table) => {
      expect(await code(checkTables(db, [table]))).toBe(type.loose ? 'TABLE_MISMATCH' : 'resolved');
      const holds = fc.asyncProperty(
        stored,
        zones,
        zones,
        fc.boolean(),
        async (texts, processZone, serverZone, isOdd) => {
          setZone(processZone);
          await run(db.query, `truncate t; set local timezone = '${serverZone}'`);
          // The first twice, for a tie.
          await sql`insert into t (value) values ${sql.join([...texts, texts[0]].map((text) => sql`(${text})`))}`.execute(
            db.query,
          );
          const digits = isOdd && !type.sql.endsWith('[]') ? 0 : 1;
          await run(db.query, `set local extra_float_digits = ${digits}`);
          const rows = await repo.filter();
          expect(rows.map(({ value }) => value === null)).toEqual(
            [...texts, texts[0]].map((text) => text === null),
          );
          for (const { id, value } of rows) {
            const found = ids(await repo.filter({ value }));
            const same = ids(rows.filter((row) => isDeepStrictEqual(row.value, value)));
            expect(found).toEqual(expect.arrayContaining([id, ...same]));
            const others = ids(rows).filter((other) => !found.includes(other));
            expect(ids(await repo.filter({ value: { ne: value } }))).toEqual(others);
          }
          // Long enough for the form that long lists take.
          const list = rows.flatMap(({ value }) => Array(40).fill(value));
          expect(await repo.count({ value: { in: list } })).toBe(rows.length);
          for (const [orderBy, order] of [
            ['value', 'value, id'],
            ['-value', 'value desc, id desc'],
          ]) {
            expect(await walk(repo, orderBy)).toEqual(
              ids(await run(db.query, `select id from t order by ${order}`)),
            );
          }
        },
      );
      await fc.assert(holds, { seed: 16, numRuns: /time|date/.test(type.sql) ? 20 : 5 });
    });
  },
);

test.each(ZONES)(
  'a Date is stored as it was given, and a named timestamp as UTC, in %s',
  async (zone) => {
    zoneSetter()(zone);
    expect(new Date(0).toLocaleString('en')).toBe(
      new Date(0).toLocaleString('en', { timeZone: zone }),
    );
    const texts = ['1850-01-01T00:00:00.001', '2026-03-08T02:30:00.000', '2026-11-01T06:30:00.000'];
    const dates = texts.map((text) => new Date(`${text}Z`));
    for (const [type, clock] of [
      ['timestamptz', "value at time zone 'UTC'"],
      ['timestamp', 'value'],
    ]) {
      await withTable(type, column(z.date(), type), async (repo) => {
        const rows = await repo.createMany(dates.map((value) => ({ value })));
        expect(rows.map(({ value }) => value)).toEqual(dates);
        const shown = await run(
          db.query,
          `select to_char(${clock}, 'YYYY-MM-DD"T"HH24:MI:SS.MS') as text from t order by id`,
        );
        expect(shown.map(({ text }) => text)).toEqual(texts);
      });
    }
  },
);

test('under another DateStyle a time is refused, not read as null', () =>
  withTable('timestamptz', column(z.date().nullable()), async (repo, table) => {
    await run(db.query, "insert into t (value) values (now()); set local datestyle = 'SQL, DMY'");
    expect(await code(repo.get(1))).toBe('INVALID_ROW');
    await expect(checkTables(db, [table])).rejects.toThrow('DateStyle');
  }));

test('a Date stands for its whole millisecond in comparisons', () =>
  withTable('timestamptz', column(z.date()), async (repo) => {
    await run(
      db.query,
      `insert into t (value) select timestamptz 'epoch' + n * interval '1 microsecond' from unnest('{999,1000,1999,2000}'::int[]) n`,
    );
    const date = new Date(1);
    const expected = { lt: [1], lte: [1, 2, 3], eq: [2, 3], gte: [2, 3, 4], gt: [4] };
    for (const [operator, found] of Object.entries(expected)) {
      expect(ids(await repo.filter({ value: { [operator]: date } })), operator).toEqual(found);
    }
    expect(ids(await repo.filter({ value: { between: [date, date] } }))).toEqual([2, 3]);
  }));

test("an unnamed timestamp follows pg's settings for UTC", async () => {
  zoneSetter()('America/New_York');
  const parse = pg.types.getTypeParser(1114);
  pg.types.setTypeParser(1114, (text) => new Date(`${text}Z`));
  pg.defaults.parseInputDatesAsUTC = true;
  onTestFinished(() => {
    pg.types.setTypeParser(1114, parse);
    pg.defaults.parseInputDatesAsUTC = false;
  });
  await withTable('timestamp', column(z.date()), async (repo) => {
    expect((await repo.create({ value: new Date(0) })).value).toEqual(new Date(0));
    expect(await run(db.query, 'select value::text from t')).toEqual([
      { value: '1970-01-01 00:00:00' },
    ]);
    expect(await repo.count({ value: new Date(0) })).toBe(1);
  });
});

test.each([
  ['timestamp not null', undefined],
  ['timestamp not null', 'timestamp'],
  ['timestamp not null default now()', undefined],
  ['timestamptz not null', undefined],
])('timestamps() on %s, named %s, read as the present', (type, named) => {
  zoneSetter()('America/New_York');
  return db.unsafeSession(async () => {
    await run(
      db.query,
      `set local timezone = 'Asia/Tokyo'; create table t (id serial, n int, created_at ${type}, updated_at ${type})`,
    );
    const columns = { id: intId(), n: column(z.int()), ...timestamps({ type: named }) };
    const repo = new Repository(db, defineTable('t', columns, { casing: 'snake' }));
    const dates = [
      (await repo.create({ n: 1 })).createdAt,
      (await repo.update(1, { n: 2 })).updatedAt,
    ];
    for (const date of dates) expect(Math.abs(date - Date.now())).toBeLessThan(600_000);
  });
});

test.each([
  ['real', column(z.number()), '0.1', { in: [1e300, 1e-60, 0.1] }, 1],
  ['real', column(z.number()), '0.1', { gt: 0.1 }, 0],
  ['real', column(z.number()), '0.1', { lt: 1e300 }, 1],
  ['integer', column(z.number()), '2', { gt: 1.5, lt: 3e10 }, 1],
  ['date', column(z.date()), '2030-01-01', { lt: new Date(2030, 0, 1, 12) }, 1],
  ['citext', column(z.string()), 'Ada', { in: ['ADA'] }, 1],
  ['char(5)', column(z.string()), 'ab', { eq: 'ab' }, 1],
  ['varchar(2)', column(z.string()), 'ab', { in: ['abc'] }, 0],
  ['mood', column(z.enum(['sad', 'Happy'])), 'sad', { lt: 'Happy' }, 1],
  ['mood', column(z.enum(['sad', 'Happy'])), 'sad', { in: ['unheard of', 'sad'] }, 1],
  ['mood', column(z.enum(['sad', 'Happy'])), 'sad', { eq: 'unheard of' }, 0],
  ['mood[]', column(z.array(z.enum(['sad']))), '{sad}', { hasSome: ['unheard of', 'sad'] }, 1],
  ['varchar[]', column(z.array(z.string())), '{a,b}', { has: 'b', hasEvery: ['b', 'a'] }, 1],
  ['varchar[]', column(z.array(z.string())), '{a,b}', { hasEvery: ['a', 'c'] }, 0],
  ['integer[]', column(z.array(z.int())), '{1}', { hasSome: [] }, 0],
])('a filter compares as %s does (%#)', (type, definition, stored, value, count) =>
  withTable(type, definition, async (repo) => {
    await run(db.query, `insert into t (value) values ('${stored}')`);
    expect(await repo.count({ value })).toBe(count);
  }),
);

test.each([
  ['citext', column(z.string()), 'a'],
  ['mood', column(z.enum(['sad'])), { in: ['sad'] }],
  ['real', column(z.number()), { in: [0.1] }],
  ['numeric', column(z.string(), 'numeric'), '1.5'],
  ['timestamp', column(z.date()), new Date(0)],
  ['timestamptz', column(z.date()), { gt: new Date(0) }],
])("a filter on %s can use the column's index", (type, definition, value) =>
  withTable(type, definition, async (_, table) => {
    const entries = [];
    const logged = db.logQueries({ parameters: true, log: (entry) => entries.push(entry) });
    await new Repository(logged, table).count({ value });
    await run(db.query, 'set local enable_seqscan = off');
    const [{ sql: text, parameters }] = entries;
    const { rows } = await db.query.executeQuery({
      ...sql``.compile(db.query),
      sql: `explain ${text}`,
      parameters,
    });
    expect(JSON.stringify(rows)).toContain('Index Cond');
  }),
);

test.each([
  ['bigint', column(z.int()), '9007199254740993'],
  ['numeric', column(z.number()), '0.12345678901234567890'],
  ['numeric', column(z.int()), '1.5'],
  ['date', column(z.string()), '2030-01-01'],
  ['smallint', column(z.boolean()), '1'],
  ['integer[]', column(z.array(z.int())), '{{1},{2}}'],
])('a stored %s that its definition would misread is refused (%#)', (type, definition, stored) =>
  withTable(type, definition, async (repo) => {
    await run(db.query, `insert into t (value) values ('${stored}')`);
    await expect(repo.get(1)).rejects.toMatchObject({
      code: 'INVALID_ROW',
      issues: [{ path: ['value'] }],
    });
  }),
);

test.each([
  ['citext', 'citext', column(z.string()), column(z.string()), 'Ada', 'ADA'],
  ['char(4)', 'char(6)', column(z.string()), column(z.string()), 'ab', 'ab'],
  ['char(4)', 'varchar(4)', column(z.string()), column(z.string()), 'ab', 'ab'],
  ['bigint', 'integer', column(z.string(), 'bigint'), column(z.int()), '7', '7'],
  ['bigint', 'bigint', intId(), column(z.int()), '7', '7'],
  [
    'numeric',
    'numeric',
    column(z.string(), 'numeric'),
    column(z.string(), 'numeric'),
    '1.0',
    '1.00',
  ],
  ['mood', 'mood', column(z.enum(['sad'])), column(z.enum(['sad'])), 'sad', 'sad'],
  [
    'timestamptz',
    'timestamptz',
    column(z.date()),
    column(z.date()),
    '2030-01-01 0:0:0.000001',
    '2030-01-01 0:0:0.000001',
  ],
])(
  'a key of %s is related to its %s as the database has it',
  (own, foreign, key, reference, ...stored) =>
    db.unsafeSession(async () => {
      await run(
        db.query,
        `create table parents (key ${own} primary key); insert into parents values ('${stored[0]}');
      create table children (id serial, parent ${foreign} references parents); insert into children values (1, '${stored[1]}')`,
      );
      const parents = defineTable('parents', { key }, { primaryKey: 'key' });
      const children = defineTable('children', { id: intId(), parent: reference });
      const up = new Repository(db, children.relate({ owner: belongsTo(parents, 'parent') }));
      const down = new Repository(db, parents.relate({ children: hasMany(children, 'parent') }));
      const { owner } = await up.get(1, { include: { owner: true } });
      expect(await down.get(owner.key, { include: { children: true } })).toMatchObject({
        children: [{ id: 1 }],
      });
    }),
);
