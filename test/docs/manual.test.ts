import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../package/workspace.js';
import { blockRunner } from './block-runner.js';
import { blocksOf, pages, readPage } from './blocks.js';

const { compile, run } = blockRunner();

test('every TypeScript block compiles', async () => {
  const blocks = pages.flatMap((page) =>
    blocksOf(page).map(({ code, line, file = `line-${line}.ts` }) => ({ page, file, code })),
  );
  expect(blocks.length).toBeGreaterThan(pages.length);
  expect(await compile(blocks)).toBe('');
});

test.each(blocksOf('docs/testing.md'))('the test at testing.md:$line passes', async (block) => {
  const { code, stdout, stderr } = await run(`testing-${block.line}`, block.code);
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/pass 1\b/);
});

test('every link leads to a file and a heading, and an index lists every page', () => {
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
  const isListed = (page) =>
    readPage('README.md').includes(`(${page})`) ||
    (dirname(page) === 'docs/internals' &&
      readPage('docs/internals/README.md').includes(`(${basename(page)})`));
  expect(pages.slice(1).filter((page) => !isListed(page))).toEqual([]);
});
