import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { transformWithEsbuild } from 'vite';
import { describe, expect, onTestFinished, test } from 'vitest';

const root = new URL('../../', import.meta.url);
const readPage = (name) => readFile(new URL(`docs/${name}.md`, root), 'utf8');
const captures = (text, pattern) => Array.from(text.matchAll(pattern), (match) => match[1]);

/** Runs a block as a program of its own, in an empty folder that has the kit's packages. */
async function printedBy(block) {
  const folder = await mkdtemp(join(tmpdir(), 'recipe-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await symlink(fileURLToPath(new URL('node_modules', root)), join(folder, 'node_modules'));
  const source = block.replace(/'plinthkit\/(\w+)'/g, (_, path) =>
    JSON.stringify(new URL(`src/${path}/index.ts`, root)),
  );
  const { code } = await transformWithEsbuild(source, 'recipe.ts', { target: 'es2022' });
  await writeFile(join(folder, 'recipe.mjs'), code);
  const loader = source === block ? [] : ['--import', 'tsx'];
  const { stdout } = await promisify(execFile)(process.execPath, [...loader, 'recipe.mjs'], {
    cwd: folder,
    env: { ...process.env, FORCE_COLOR: '0' },
    timeout: 50_000,
  });
  return stdout.trimEnd().split('\n');
}

describe('recipes', async () => {
  const sections = (await readPage('recipes')).split(/^## /m).slice(1);

  test.each(sections.map((text) => [text.split('\n')[0], text]))('%s', async (_title, text) => {
    const blocks = captures(text, /^```ts\n(.*?)^```/gms);
    expect(blocks).not.toEqual([]);
    for (const block of blocks) {
      expect(await printedBy(block)).toEqual(captures(block, /\/\/ => (.*)/g));
    }
  });
});

describe('coming from Python', async () => {
  const table = (await readPage('coming-from-python')).match(/^\|.*/gm).slice(2);
  const rows = table.map((row) =>
    row
      .split('|')
      .slice(1, 4)
      .map((cell) => captures(cell, /`(.+?)`/g)),
  );

  // `Class.member` is a member of the class's instances, and a later `.member` is of the same class.
  test.each(rows.filter(([, ours]) => ours.length > 0))(
    '%s is %s in %s',
    async (_theirs, ours, [path]) => {
      const exported = await import(fileURLToPath(new URL(`src/${path}/index.ts`, root)));
      const index = await readFile(new URL(`src/${path}/index.ts`, root), 'utf8');
      const types = captures(index, /export type \{(.*?)\}/gs)
        .join()
        .split(/\W+/);
      let owner;
      for (const name of ours.filter((name) => !types.includes(name))) {
        const [first, member] = name.split('.');
        owner = first ? exported[first] : owner;
        expect(owner, name).toBeDefined();
        if (member) expect(member in owner.prototype, name).toBe(true);
      }
    },
  );
});
