import { inspect } from 'node:util';
import { sql } from 'kysely';
import { DatabaseError } from 'plinthkit/database';
import { beforeAll, describe, expect, test } from 'vitest';
import { Migrator } from '../../support/kysely-migrator.js';
import { type Db, failure, notes, run, write } from '../helpers.js';
import type { Target } from './target.js';

export function statementsContract(db: Db, { lacks }: Target) {
  if (!lacks['PostgreSQL syntax']) postgresStatements(db);
  if (!lacks["the kit's own pool"]) ownPoolStatements(db);

  describe('statements', () => {
    test('writes count their rows', async () => {
      await write(db.query, 'a');
      expect((await db.query.deleteFrom('notes').executeTakeFirst()).numDeletedRows).toBe(1n);
    });

    test('a transaction that raw SQL leaves open is discarded, with an error', async () => {
      const leftOpen = lacks['PostgreSQL syntax']
        ? db.query.connection().execute((one) => run(one, 'begin').then(() => write(one, 'a')))
        : run(db.query, `begin; insert into notes values ('a')`);
      await expect(leftOpen).rejects.toMatchObject({ code: 'SESSION_MISUSED' });
      expect(await notes(db.query)).toEqual([]);
    });

    test('streams inside and outside a session, and may stop early', async () => {
      await run(db.query, `insert into notes values ('1'), ('2'), ('3'), ('4'), ('5')`);
      async function read(on, limit) {
        let seen = '';
        const query = on.selectFrom('notes').selectAll().where('text', '>', '0').orderBy('text');
        for await (const { text } of query.stream(2)) {
          seen += text;
          if (seen.length === limit) break;
        }
        return seen;
      }
      expect([await read(db.query, 3), await read(db.query), await db.session(read)]).toEqual([
        '123',
        '12345',
        '12345',
      ]);
    });

    test("kysely's own transactions commit, roll back and have savepoints", async () => {
      const own = (work) => db.query.transaction().execute(work);
      await own((tx) => write(tx, 'a'));
      const swallowing = own((tx) => write(tx, 'a').catch(() => {}));
      expect((await failure(swallowing)).code).toBe('SESSION_ABORTED');
      const controlled = await db.query.startTransaction().execute();
      const marked = await controlled.savepoint('a "b"').execute();
      await write(marked, 'b');
      await marked.rollbackToSavepoint('a "b"').execute();
      await controlled.commit().execute();
      expect(await notes(db.query)).toEqual(['a']);
    });

    test("kysely's Migrator runs on db.query", async () => {
      const [{ schema }] = lacks['PostgreSQL syntax']
        ? [{}]
        : await run(db.query, 'select current_schema() as schema');
      const migrator = new Migrator({
        db: db.query,
        migrationTableSchema: schema,
        provider: { getMigrations: async () => ({ first: { up: (tx) => write(tx, 'a') } }) },
      });
      expect((await migrator.migrateToLatest()).error).toBeUndefined();
      expect(await notes(db.query)).toEqual(['a']);
    });

    test('health() answers inside a session too', async () => {
      const healthy = {
        ok: true,
        primary: { ok: true, latency: expect.any(Number) },
        replicas: [],
      };
      expect([await db.health(), await db.session(() => db.health())]).toEqual([healthy, healthy]);
    });
  });
}

function postgresStatements(db: Db) {
  describe('statements on PostgreSQL', () => {
    beforeAll(() =>
      run(
        db.query,
        `create table owners (id int primary key);
         create table pets (
           name text not null, "Owner, id" int, age int constraint grown check (age > 0),
           owner int constraint owned references owners deferrable initially deferred,
           constraint once unique (name, "Owner, id")
         )`,
      ),
    );

    test.each([
      [`('hunter2', 1, 1, null), ('hunter2', 1, 1, null)`, 'UNIQUE_VIOLATION', 'once'],
      [`('hunter2', 1, 1, 9)`, 'FOREIGN_KEY_VIOLATION', 'owned'],
      [`(null, 1, 1, null)`, 'NOT_NULL_VIOLATION', undefined],
      [`('hunter2', 1, 0, null)`, 'CHECK_VIOLATION', 'grown'],
    ])('%s is a %s', async (values, code, constraint) => {
      const error = await failure(db.session((tx) => run(tx, `insert into pets values ${values}`)));
      const columns = {
        UNIQUE_VIOLATION: ['name', 'Owner, id'],
        FOREIGN_KEY_VIOLATION: ['owner'],
        NOT_NULL_VIOLATION: ['name'],
      }[code];
      expect(error).toBeInstanceOf(DatabaseError);
      expect([error.code, error.table, error.constraint]).toEqual([code, 'pets', constraint]);
      expect(error.columns).toEqual(columns);
      expect(error.column).toBe(columns?.length === 1 ? columns[0] : undefined);
      expect(error.cause.code).toBe(error.sqlState);
      expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
    });

    test('a refused parameter is not quoted, and the stack leads to the caller', async () => {
      async function castBadly() {
        await sql`select ${'hunter2'}::int`.execute(db.query);
      }
      const error = await failure(castBadly());
      expect(error).toMatchObject({ code: 'QUERY_FAILED', sqlState: '22P02' });
      expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
      expect(error.stack).toContain('castBadly');
    });

    test("setAccessMode('read write') beats a read-only default", async () => {
      await db.query.connection().execute(async (connection) => {
        await run(connection, 'set default_transaction_read_only = on');
        await connection
          .transaction()
          .setAccessMode('read write')
          .execute((tx) => write(tx, 'a'));
        await run(connection, 'reset default_transaction_read_only');
      });
      expect(await notes(db.query)).toEqual(['a']);
    });
  });
}

function ownPoolStatements(db: Db) {
  describe("statements on the kit's own pool", () => {
    test('a parameter that cannot be sent harms nothing else', async () => {
      const boom = new Error('boom');
      const value = {
        toJSON() {
          throw boom;
        },
      };
      expect(await failure(sql`select ${value}::json`.execute(db.query))).toBe(boom);
      const tooMany = sql`select ${sql.join(Array(65_536).fill(1))}`.execute(db.query);
      expect((await failure(tooMany)).message).toContain('at most 65535 parameters');
      expect(await notes(db.query)).toEqual([]);
    });

    test('values keep their digits and types', async () => {
      const [big, exact] = ['9223372036854775807', '12345678901234567890.0000000001'];
      const at = new Date('2024-02-29T12:00:00.123Z');
      const bytes = Buffer.from([0, 255]);
      const text = `'; -- "é🙂\\`.repeat(200_000);
      const { rows } = await sql`select
        ${BigInt(big)}::int8 as big, ${exact}::numeric as exact, ${[big, null]}::int8[] as bigs,
        ${[exact]}::numeric[] as exacts, ${at}::timestamptz as at, ${bytes}::bytea as bytes,
        ${{ a: [1] }}::jsonb as json, ${text}::text as text`.execute(db.query);
      expect(rows).toEqual([
        { big, exact, bigs: [big, null], exacts: [exact], at, bytes, json: { a: [1] }, text },
      ]);
    });

    test.each([
      [
        `set application_name = 'left'`,
        `select 1 where current_setting('application_name') = 'left'`,
      ],
      [`select set_config('a.b', 'c', false)`, `select 1 where current_setting('a.b', true) = 'c'`],
      ['create temp table left_over ()', `select 1 where to_regclass('left_over') is not null`],
      [
        'select pg_advisory_lock(pg_backend_pid())',
        `select 1 from pg_locks where locktype = 'advisory' and objid = pg_backend_pid()`,
      ],
    ])('%s does not reach the next user of the connection', async (statement, leftOver) => {
      await db.session((tx) => run(tx, statement));
      expect(await run(db.query, leftOver)).toEqual([]);
    });
  });
}
