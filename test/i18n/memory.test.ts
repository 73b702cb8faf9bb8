import { expect, test } from 'vitest';
import { runScript } from '../support/index.js';
import { folderWith } from './helpers.js';

const LIMIT = 16 * 1024 * 1024;

/** A file just under the limit. Its `€` makes each character take two bytes in memory. */
function filled(start, piece, end) {
  const pieces = [start];
  for (let index = 0, size = start.length; size < LIMIT - 200; index++) {
    pieces.push(piece(index.toString(36)));
    size += pieces.at(-1).length;
  }
  return pieces.join('') + end;
}

const deep = `{"${'k'.repeat(3e4)}":`.repeat(31);

test.each([
  ['tiny keys', 'json', () => filled('{', (id) => `"${id}":"x",`, `"the_end":"€"}`)],
  [
    'long prefixes',
    'json',
    () => filled(`${deep}{`, (id) => `"${id}":"x",`, `"_":""${'}'.repeat(31)},"the_end":"€"}`),
  ],
  [
    'one text of escapes',
    'json',
    () => filled('{"a":"', () => 'a\t\\n'.repeat(9), '","the_end":"€"}'),
  ],
  [
    'tiny entries',
    'po',
    () => filled('', (id) => `msgid"${id}"msgstr"x"\r\n`, 'msgid"the_end"msgstr"€"'),
  ],
  ['Windows line ends', 'json', () => filled('{', () => '\r\n'.repeat(9), '"the_end":"€"}')],
  [
    'one text of lines',
    'po',
    () => filled('msgid"a"msgstr', () => '"a"\n'.repeat(9), 'msgid"the_end"msgstr"€"'),
  ],
])('16 MiB of %s in a .%s file load with a heap of 256 MB', async (_name, extension, content) => {
  const outcome = await runScript(new URL('./fixtures/load.ts', import.meta.url), {
    args: [folderWith({ [`en.${extension}`]: content() }), 'the_end'],
    env: { NODE_OPTIONS: '--max-old-space-size=256' },
  });
  expect(outcome).toMatchObject({ code: 0, stdout: '€' });
});
