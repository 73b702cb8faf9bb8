import {
  CrudService,
  checkTables,
  createTables,
  dropTables,
  Repository,
} from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { users } from '../repository/tables.js';
import { openSqlite } from './helpers.js';

test('tables and repositories say that they need PostgreSQL', async () => {
  const { db } = openSqlite();
  expect(() => new Repository(db, users)).toThrow('need PostgreSQL');
  expect(() => new CrudService(db, users, {})).toThrow('need PostgreSQL');
  for (const call of [createTables, dropTables, checkTables]) {
    for (const on of [db, db.query])
      await expect(call(on, [users])).rejects.toThrow('need PostgreSQL');
  }
});
