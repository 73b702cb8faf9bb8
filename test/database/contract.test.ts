import { Database } from 'plinthkit/database';
import { afterAll, describe } from 'vitest';
import { sessionContract } from './contract/index.js';
import { type Db, postgresSchema, withEmptyNotes } from './helpers.js';

function contract(db: Db) {
  afterAll(() => db.close());
  sessionContract(db);
}

describe.each([1, 4])('PostgreSQL with a pool of %i', (poolSize) => {
  contract(new Database({ url: postgresSchema().url, poolSize }));
});

describe('PostgreSQL with prepared statements', () => {
  contract(new Database({ url: postgresSchema().url, poolSize: 1, prepared: true }));
});

describe('PGlite', () => {
  const db: Db = new Database({ url: 'pglite://memory' });
  withEmptyNotes(db);
  contract(db);
});
