import { existsSync } from 'node:fs';
import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { basename, dirname, join } from 'node:path';
import { sql } from 'kysely';
import { transformWithEsbuild } from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { postgresSchema } from '../database/fixture.js';
import { root, tool } from '../package/workspace.js';
import { runScript, startRedis } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';
import { blocksOf, pages, readPage } from './blocks.js';

const { url: databaseUrl, admin } = postgresSchema();
const directory = temporaryDirectory('manual');
const folder = join(directory.path, 'blocks');

beforeAll(async () => {
  await mkdir(folder);
  await symlink(join(root, 'node_modules'), join(directory.path, 'node_modules'));
  await symlink(join(root, 'test/support'), join(directory.path, 'support'));
});
afterAll(directory.dispose);

async function run(name, source, env = {}) {
  const { code } = await transformWithEsbuild(source, 'block.ts', { target: 'es2022' });
  await writeFile(join(folder, `${name}.mjs`), code);
  return runScript(join(folder, `${name}.mjs`), { cwd: folder, env });
}

test('every TypeScript block compiles', async () => {
  const files = [];
  for (const page of pages) {
    for (const { code, line } of blocksOf(page)) {
      files.push(`${basename(page)}-${line}.mts`);
      await writeFile(join(folder, files.at(-1)), code);
    }
  }
  expect(files.length).toBeGreaterThan(pages.length);
  const config = {
    extends: join(root, 'tsconfig.json'),
    compilerOptions: { noUnusedLocals: false, noUnusedParameters: false },
    files: [...files, join(root, 'test/docs/stand-ins.ts')],
    include: [],
  };
  await writeFile(join(directory.path, 'package.json'), '{ "type": "module" }');
  await writeFile(join(folder, 'tsconfig.json'), JSON.stringify(config));
  expect(await tool(folder, 'tsc', '-p', '.')).toBe('');
});

test("the README's example charges the bank, and its cache sees the commit", async () => {
  const charges = [];
  const bank = createServer((request, response) => {
    charges.push([request.method, request.url, request.headers['idempotency-key']]);
    response.end();
  });
  await new Promise((listening) => bank.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void bank.close());
  // The example uses the default prefix, which is not the test's own on a shared Redis.
  await using redis = await startRedis();
  await sql`create table orders as select 'a' as id, false as paid`.execute(admin.query);

  const [{ code }, ...others] = blocksOf('README.md');
  expect(others).toEqual([]);
  const use = `
    console.log(String((await getOrder('a')).paid));
    await pay('a');
    console.log(String((await getOrder('a')).paid));`;
  const outcome = await run('readme', code + use, {
    REDIS_URL: redis.url,
    DATABASE_URL: databaseUrl,
    BANK_URL: `http://127.0.0.1:${bank.address().port}`,
  });
  expect(outcome).toMatchObject({ code: 0, stdout: 'false\ntrue\n', stderr: '' });
  expect(charges).toEqual([['POST', '/charges', 'a']]);
});

test.each(blocksOf('docs/testing.md'))('the test at testing.md:$line passes', async (block) => {
  const { code, stdout, stderr } = await run(`testing-${block.line}`, block.code);
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/pass 1\b/);
});

test('every link leads to a file and a heading, and the README lists every page', () => {
  const anchorsOf = (page) =>
    Array.from(readPage(page).matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) => {
    const prose = readPage(page).replace(/^ *```.*?^ *```|`[^`\n]*`/gms, '');
    return Array.from(prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g))
      .filter(([, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page;
        return !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`);
  });
  expect(broken).toEqual([]);
  expect(pages.slice(1).filter((page) => !readPage('README.md').includes(`(${page})`))).toEqual([]);
});
