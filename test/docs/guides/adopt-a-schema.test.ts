import { sql } from 'kysely';
import { beforeAll, expect, test } from 'vitest';
import { postgresSchema } from '../../database/helpers.js';
import { blockRunner } from '../block-runner.js';
import { fencesOf } from '../blocks.js';

const page = 'docs/guides/adopt-a-schema.md';
const { url, admin } = postgresSchema();
const { run, writeFilesOf } = blockRunner();

const fences = (wanted: string) =>
  fencesOf(page).flatMap(({ language, code }) => (language === wanted ? code : []));
const [differences, printed] = fences('text');

// Far from UTC, so that a day or a time that follows the process's zone would show.
const env = { DATABASE_URL: url, TZ: 'Pacific/Auckland' };

beforeAll(async () => {
  await writeFilesOf(page);
  await sql.raw(fences('sql').join('')).execute(admin.query);
});

test('the first draft is refused with the differences that the guide shows', async () => {
  const source = `await import('./draft.js').catch((error) => {
    console.log(error.code);
    console.log(error.message);
  });`;
  expect(await run('check-draft', source, env)).toMatchObject({
    code: 0,
    stdout: `TABLE_MISMATCH\n${differences}`,
    stderr: '',
  });
});

test('the corrected definition passes the check, and writes a row in UTC', async () => {
  const outcome = await run('use-table', "import './main.js';", env);
  expect(outcome).toMatchObject({ code: 0, stdout: printed, stderr: '' });

  const { rows } = await sql`
    select due_on::text, abs(extract(epoch from now() - (created_at at time zone 'UTC'))) < 600 as utc
    from invoices`.execute(admin.query);
  expect(rows).toEqual([{ due_on: '2030-01-31', utc: true }]);
});

test('a strict check reports only the column that the definition leaves out', async () => {
  const source = `
    import { checkTables } from 'plinthkit/repository';
    import { db } from './db.js';
    import { invoices } from './invoices.js';
    await checkTables(db, [invoices], { strict: true }).catch(({ issues }) => {
      console.log(issues.map(({ path }) => path.join('.')).join());
    });`;
  const outcome = await run('check-strictly', source, env);
  expect(outcome).toMatchObject({ code: 0, stdout: 'invoices.legacy_code\n', stderr: '' });
});
