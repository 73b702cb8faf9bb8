import { Database } from 'plinthkit/database';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { run } from '../database/helpers.js';
import { databaseUrl, uniqueName } from '../support/index.js';

/** A database of the file's own, since an extension can be in only one schema of each. */
export function ownDatabase(setUp: string) {
  const name = uniqueName('repository');
  const url = Object.assign(new URL(databaseUrl), { pathname: name }).href;
  const admin = new Database({ url: databaseUrl });
  const db = new Database({ url, poolSize: 1 });
  beforeAll(async () => {
    await run(admin.query, `create database ${name} template template0 encoding 'UTF8'`);
    await run(db.query, setUp);
  });
  afterAll(async () => {
    await db.close();
    await run(admin.query, `drop database ${name} with (force)`);
    await admin.close();
  });
  return db;
}

/** Gives a function that sets the process's time zone for the rest of the test. */
export function zoneSetter() {
  const { TZ } = process.env;
  onTestFinished(() => {
    if (TZ === undefined) delete process.env.TZ;
    else process.env.TZ = TZ;
  });
  return (zone) => {
    process.env.TZ = zone;
  };
}
