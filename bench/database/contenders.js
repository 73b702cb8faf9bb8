import assert from 'node:assert/strict';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { closedLoop } from '../harness/load.js';

export const ROWS = 1000;
export const CALLERS = 10;
const url = process.env.TEST_DATABASE_URL;

/** `transact(work)` runs `work` in a transaction. */
async function measure(transact, { schema }) {
  const read = (call) =>
    transact((tx) =>
      tx
        .selectFrom(`${schema}.customers`)
        .selectAll()
        .where('id', '=', call % ROWS)
        .executeTakeFirstOrThrow(),
    );
  assert.equal((await read(7)).name, 'Customer 7');
  return closedLoop(CALLERS, read);
}

async function kit(derive, parameters) {
  const { Database } = await import('../../dist/database/index.js');
  const db = derive(new Database({ url, poolSize: CALLERS }));
  return measure((work) => db.session(work), parameters);
}

export const contenders = {
  plinthkit: (parameters) => kit((db) => db, parameters),

  'plinthkit, prepared': (parameters) => kit((db) => db.prepared(), parameters),

  kysely(parameters) {
    const pool = new pg.Pool({ connectionString: url, max: CALLERS, idleTimeoutMillis: 0 });
    const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
    return measure((work) => db.transaction().execute(work), parameters);
  },
};
