import { type Kysely, sql } from 'kysely';
import { Database } from 'plinthkit/database';
import { afterAll, beforeAll, beforeEach, onTestFinished, vi } from 'vitest';
import { databaseUrl, recordingLogger, uniqueName, until } from '../support/index.js';

export interface Schema {
  notes: { text: string };
}

export type Db = Database<Schema>;

export const run = async (on: Kysely<Schema>, text: string) =>
  (await sql.raw(text).execute(on)).rows;

export const write = (on: Kysely<Schema>, text: string) =>
  on.insertInto('notes').values({ text }).execute();

export async function notes(on: Kysely<Schema>) {
  const rows = await on.selectFrom('notes').select('text').orderBy('text').execute();
  return rows.map(({ text }) => text);
}

/** The rejection of a promise that must reject. */
export const failure = (promise: Promise<unknown>) =>
  promise.then(
    () => Promise.reject(new Error('Expected a rejection')),
    (error) => error,
  );

/** Moves the monotonic clock for the rest of the test. */
export function passTime(milliseconds: number) {
  const read = vi.isMockFunction(performance.now)
    ? performance.now.getMockImplementation()
    : performance.now.bind(performance);
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => read() + milliseconds);
  onTestFinished(() => spy.mockRestore());
}

export const never = () => new Promise<never>(() => {});

export const backendPid = async (on: Kysely<Schema>) =>
  (await run(on, 'select pg_backend_pid() as pid'))[0].pid;

export function withEmptyNotes(db: Db) {
  beforeAll(() => run(db.query, 'create table notes (text text primary key)'), 180_000);
  beforeEach(async () => void (await run(db.query, 'delete from notes')));
}

/** A schema of the file's own on the shared server, with an empty `notes` table for each test. */
export function postgresSchema() {
  const name = uniqueName('database');
  const address = new URL(databaseUrl);
  address.searchParams.set('options', `-csearch_path=${name}`);
  const url = address.href;
  const admin = new Database<Schema>({ url });
  beforeAll(() => run(admin.query, `create schema ${name}`));
  withEmptyNotes(admin);
  afterAll(async () => {
    await run(admin.query, `drop schema ${name} cascade`);
    await admin.close();
  });
  const activity = async (pid: number) =>
    (
      await run(admin.query, `select state, wait_event from pg_stat_activity where pid = ${pid}`)
    )[0];
  return {
    name,
    url,
    admin,
    activity,
    untilSleeping: (pid: number) =>
      until(async () => (await activity(pid)).wait_event === 'PgSleep'),
    async kill(pid: number) {
      await run(admin.query, `select pg_terminate_backend(${pid})`);
      await until(async () => !(await activity(pid)));
    },
    /** With one connection, a leaked slot or a dirty connection shows in the next statement. */
    open(options = {}) {
      const db = new Database<Schema>({ url, poolSize: 1, logger: recordingLogger(), ...options });
      onTestFinished(() => db.close());
      return db;
    },
  };
}
