// One read by primary key, outside a transaction.
import assert from 'node:assert/strict';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { closedLoop } from '../harness/load.js';
import { CALLERS, ROWS } from './contenders.js';

const url = process.env.TEST_DATABASE_URL;
const newPool = () => new pg.Pool({ connectionString: url, max: CALLERS, idleTimeoutMillis: 0 });

async function measure(read) {
  const row = await read(7);
  assert.equal(row.name, 'Customer 7');
  assert.ok(row.created_at instanceof Date);
  return closedLoop(CALLERS, (call) => read(call % ROWS));
}

function built(query, { schema }) {
  const table = `${schema}.customers`;
  return measure((id) =>
    query.selectFrom(table).selectAll().where('id', '=', id).executeTakeFirst(),
  );
}

async function database(prepared) {
  const { Database } = await import('../../dist/database/index.js');
  return new Database({ url, poolSize: CALLERS, prepared });
}

async function repository(prepared, { schema }) {
  const { column, defineTable, intId, Repository } = await import('../../dist/repository/index.js');
  const { z } = await import('zod');
  const customers = defineTable(`${schema}.customers`, {
    id: intId(),
    name: column(z.string()),
    email: column(z.email()),
    active: column(z.boolean()),
    created_at: column(z.date()),
    updated_at: column(z.date()),
  });
  const rows = new Repository(await database(prepared), customers);
  return measure((id) => rows.get(id));
}

function driver(name, { schema }) {
  const pool = newPool();
  const text = `select * from ${schema}.customers where id = $1`;
  // Without a name, pg is faster with arguments than with an object, which it copies.
  const ask = name
    ? (id) => pool.query({ name, text, values: [id] })
    : (id) => pool.query(text, [id]);
  return measure(async (id) => (await ask(id)).rows[0]);
}

export const contenders = {
  plinthkit: async (parameters) => built((await database(false)).query, parameters),
  'plinthkit, prepared': async (parameters) => built((await database(true)).query, parameters),
  repository: (parameters) => repository(false, parameters),
  'repository, prepared': (parameters) => repository(true, parameters),
  kysely: (parameters) =>
    built(new Kysely({ dialect: new PostgresDialect({ pool: newPool() }) }), parameters),
  pg: (parameters) => driver(undefined, parameters),
  'pg, named': (parameters) => driver('customer', parameters),

  async 'postgres.js'({ schema }) {
    const { default: postgres } = await import('postgres');
    const sql = postgres(url, { max: CALLERS, connection: { search_path: schema } });
    return measure(async (id) => (await sql`select * from customers where id = ${id}`)[0]);
  },
};

export const READERS = Object.keys(contenders);
