import { cp, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { writeFigures } from '../../bench/harness/page.js';
import { compared, verdict } from '../../bench/harness/report.js';
import { root } from '../package/workspace.js';
import { temporaryDirectory } from '../support/watchdog.js';
import { readPage } from './blocks.js';

const peer = (value) => ({ name: 'peer', value, others: ['other 1'] });
const speedOf = (readme) => /<!-- speed -->\n\n(.*)\n\n<!-- \/speed -->/s.exec(readme)[1];

test.each([
  [200, {}, '2.0x faster'],
  [50, {}, '2.0x slower'],
  [92, {}, 'about equal'],
  [200, { lessIsBetter: true }, '2.0x slower'],
  [10, { atMost: 0.2 }, '10.0x faster'],
])('%i beside 100 with %o is %s', (ours, options, words) => {
  expect(verdict(compared('case', ours, peer(100), options).lead)).toBe(words);
});

test('a missed aim is named', () => {
  const miss = (options) => compared('case', 80, peer(100), options).miss;
  expect(miss({ atLeast: 0.9 })).toBe('case: 0.80x peer, the aim is at least 0.9x');
  expect(miss({ atMost: 0.5 })).toBe('case: 0.80x peer, the aim is at most 0.5x');
  expect([miss({}), miss({ atLeast: 0.8 }), miss({ atMost: 1 })].filter(Boolean)).toEqual([]);
});

test('a run writes every case to the page, and the headline ones to the README', async () => {
  const { path, dispose } = temporaryDirectory('figures');
  onTestFinished(dispose);
  for (const page of ['README.md', 'docs/performance.md']) {
    await cp(join(root, page), join(path, page));
  }
  const cases = [
    compared('hits/s', 3000, peer(1000)),
    compared('misses/s', 500, peer(1000), { headline: 'Cache misses/s' }),
  ];
  await writeFigures('Measured here.', { cache: { cases } }, pathToFileURL(`${path}/`));

  const written = (page) => readFile(join(path, page), 'utf8');
  expect(
    speedOf(await written('README.md'))
      .split('\n')
      .slice(2),
  ).toEqual(['| Cache misses/s | 500 | peer 1,000 | 2.0x slower |', '', 'Measured here.']);
  expect(await written('docs/performance.md')).toContain(
    '| hits/s | 3,000 | peer 1,000 | 3.0x faster | other 1 |\n| misses/s | 500 |',
  );
});

test("the README's figures are those of the page", () => {
  const [table, machine] = speedOf(readPage('README.md')).split('\n\n');
  const rows = table.split('\n').slice(2);
  expect(rows).not.toEqual([]);
  for (const figures of [machine, ...rows.map((row) => row.slice(row.indexOf(' | ')))]) {
    expect(readPage('docs/performance.md')).toContain(figures);
  }
});
