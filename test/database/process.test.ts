import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Database } from 'plinthkit/database';
import { expect, onTestFinished, test } from 'vitest';
import { runScript } from '../support/index.js';
import { failure, notes, postgresSchema } from './helpers.js';

const { url: postgresUrl } = postgresSchema();

async function expectQuietExit(url: string) {
  const script = new URL('./fixtures/append-note.ts', import.meta.url);
  const { code, stdout, stderr } = await runScript(script, { args: [url, 'a'] });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(JSON.parse(stdout)).toEqual({ notes: ['a'], timers: 0 });
}

async function temporaryFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'plinthkit-pglite-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  return folder;
}

test('idle PostgreSQL connections let the process end', () => expectQuietExit(postgresUrl));

test('PGlite lets the process end, and its folder keeps the commit for one Database at a time', async () => {
  const url = `pglite://${join(await temporaryFolder(), 'not yet', 'made')}`;
  await expectQuietExit(url);
  await using first = new Database({ url });
  await using second = new Database({ url });
  expect(await notes(first.query)).toEqual(['a']);
  expect((await failure(notes(second.query))).message).toContain('Another Database');
  await first.close();
  expect(await notes(second.query)).toEqual(['a']);
}, 180_000);

test('a folder that cannot be made is an error that names it', async () => {
  const file = join(await temporaryFolder(), 'file');
  await writeFile(file, '');
  await using db = new Database({ url: `pglite://${file}` });
  const error = await failure(db.session(notes));
  expect(error).toMatchObject({
    code: 'DATABASE_UNAVAILABLE',
    message: expect.stringContaining(file),
  });
});
