import { expect, test } from 'vitest';
import { readPage } from '../docs/blocks.js';
import { root, run } from './workspace.js';

const PAGES = ['docs/comparison.md', 'docs/guides/move-from-other-libraries.md'];
/** The script itself fails if these differ from what the guide says. */
const PRINTED_ONLY = ['axios-calls', 'rolling-deploy'];

const sectionsOf = (text, pattern) =>
  Object.fromEntries(Array.from(text.matchAll(pattern), ([, name, table]) => [name, table.trim()]));

// It is in this suite because the script installs the peers. `npm run compare` rewrites the tables.
test("the manual's tables are what `npm run compare` observes", { timeout: 300_000 }, async () => {
  const before = PAGES.map(readPage);
  const output = await run(root, 'npm', 'run', '--silent', 'compare', '--', '--no-write');

  const observed = sectionsOf(output, /^## (\S+)\n\n((?:\|.*\n)+)/gm);
  const written = sectionsOf(before.join(''), /<!-- (\S+) -->(.*?)<!-- \/\1 -->/gs);
  expect(Object.keys(observed)).toEqual([...Object.keys(written), ...PRINTED_ONLY]);
  expect(observed).toMatchObject(written);
  expect(PAGES.map(readPage)).toEqual(before);
});

test("the peers' lock file names no registry", () => {
  expect(readPage('bench/package-lock.json')).not.toContain('"resolved"');
});
