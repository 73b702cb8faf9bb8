import { createTables, dropTables, Repository } from 'plinthkit/repository';
import { beforeEach } from 'vitest';
import { postgresSchema } from '../database/helpers.js';
import { authors, comments, samples, tables, threads } from './tables.js';

export const repositories = (db) => ({
  db,
  users: new Repository(db, authors),
  posts: new Repository(db, threads),
  comments: new Repository(db, comments),
  samples: new Repository(db, samples),
});

/** Empty tables for each test. `open` gives repositories on a pool of one. */
export function withTables() {
  const schema = postgresSchema();
  beforeEach(async () => {
    await dropTables(schema.admin, tables);
    await createTables(schema.admin, tables);
  });
  return { schema, open: (options = {}) => repositories(schema.open(options)) };
}

export const user = (name, more = {}) => ({ email: `${name}@example.com`, ...more });
export const post = (en, more = {}) => ({ title: { en }, ...more });
export const ids = (rows) => rows.map(({ id }) => id);
export const code = (promise) =>
  promise.then(
    () => 'resolved',
    (error) => error.code ?? error,
  );
