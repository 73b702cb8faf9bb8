import { readFileSync } from 'node:fs';
import { PostgresDialect } from 'kysely';
import pg from 'pg';
import { Database } from 'plinthkit/database';
import { Repository } from 'plinthkit/repository';
import { afterAll, afterEach, beforeAll, beforeEach, expect, vi } from 'vitest';
import { databaseUrl, recordingLogger, uniqueName } from '../../support/index.js';
import { related } from './tables.js';

const [SCHEMA, ROWS] = readFileSync(new URL('./schema.sql', import.meta.url), 'utf8').split(
  '\n-- Rows\n',
);

const EMPTY = `
  delete from billing.refunds; delete from billing.invoices; delete from products_tags;
  delete from catalog_product; delete from catalog_category; delete from tags;
  delete from orders; delete from customers; delete from countries; delete from django_session;
  select setval(oid, 1, false) from pg_class where relkind = 'S';`;

const asText = (text) => text;

function applicationTypes() {
  const { INT8, NUMERIC, TIMESTAMP, TIMESTAMPTZ } = pg.types.builtins;
  const own = { [INT8]: Number, [NUMERIC]: Number, [TIMESTAMP]: asText, [TIMESTAMPTZ]: asText };
  return { getTypeParser: (oid, format) => own[oid] ?? pg.types.getTypeParser(oid, format) };
}

const CONNECTIONS = {
  'a url': (url, logger) => ({ db: new Database({ url, logger }) }),
  'prepared statements': (url, logger) => ({ db: new Database({ url, logger }).prepared() }),
  'a pg.Pool with its own types': (url, logger) => {
    const pool = new pg.Pool({ connectionString: url, types: applicationTypes() });
    return { db: new Database({ dialect: new PostgresDialect({ pool }), logger }), pool };
  },
};

export const connections = Object.keys(CONNECTIONS);

async function onServer(statement) {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  await client.query(statement).finally(() => client.end());
}

/**
 * A database of the file's own, with the rows of schema.sql before each test. The process, the
 * server's sessions and the stored times are each in a different zone.
 */
export function existingDatabase() {
  const name = uniqueName('existing');
  const url = Object.assign(new URL(databaseUrl), { pathname: `/${name}` }).href;
  const client = new pg.Client({ connectionString: url, types: { getTypeParser: () => asText } });

  beforeAll(async () => {
    vi.stubEnv('TZ', 'Asia/Kathmandu');
    await onServer(`create database ${name} template template0 encoding 'UTF8'`);
    await onServer(`alter database ${name} set timezone = 'America/St_Johns'`);
    await client.connect();
    await client.query(`set timezone = 'UTC'; set synchronous_commit = off; ${SCHEMA}`);
  });
  beforeEach(async () => void (await client.query(EMPTY + ROWS)));
  afterAll(async () => {
    vi.unstubAllEnvs();
    await client.end();
    await onServer(`drop database ${name}`);
  });

  return {
    /** Runs SQL past the kit, and gives each row as a list of the server's texts. */
    stored: async (text) => (await client.query({ text, rowMode: 'array' })).rows,
    /** The `db`, and a repository for each table. A warning fails the test. */
    connect(kind) {
      const logger = recordingLogger();
      const { db, pool } = CONNECTIONS[kind](url, logger);
      afterEach(() => void expect(logger.lines.splice(0)).toEqual([]));
      afterAll(async () => {
        await db.close();
        await pool?.end();
      });
      const repositories = Object.entries(related).map(([key, table]) => [
        key,
        new Repository(db, table),
      ]);
      return { db, ...Object.fromEntries(repositories) };
    },
  };
}
