import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { describeError, KitError } from '../../src/errors/index.js';
import { outcome, outcomeOfStatus } from '../../src/errors/outcomes.js';
import { routeNotFound } from '../../src/server/refusals.js';

const root = new URL('../../', import.meta.url);
const read = (path) => readFileSync(new URL(path, root), 'utf8');
const captures = (text, pattern) => Array.from(text.matchAll(pattern), (match) => match[1]);
const distinct = (names) => [...new Set(names)].sort();

/** Names that look like codes and are not the kit's: Node's, undici's, variables and a folder. */
const FOREIGN = /^(?:ERR_|UND_)|_PROXY$|^LC_MESSAGES$/;

/** Any quoted UPPER_SNAKE name counts, so that a new way to raise an error cannot hide its code. */
function codesIn(source) {
  const code = source.replace(/\/\*\*.*?\*\/|^\s*\/\/[^\n]*/gms, '');
  return [
    ...captures(code, /'([A-Z][A-Z\d]*_[A-Z\d_]+)'/g),
    ...captures(code, /(?:Error[(<]|super\()\s*'([A-Z]+)'/g),
    ...captures(code, /type \w*Code =([^;]*)/g).flatMap((union) => captures(union, /'([A-Z]+)'/g)),
  ].filter((name) => !FOREIGN.test(name));
}

const sources = readdirSync(new URL('src', root), { recursive: true, encoding: 'utf8' })
  .filter((path) => path.endsWith('.ts'))
  .map((path) => ({ folder: path.split(/[\\/]/)[0], codes: codesIn(read(`src/${path}`)) }));
const codesUnder = (wanted) =>
  distinct(sources.flatMap(({ folder, codes }) => (wanted(folder) ? codes : [])));

// These two answer callers, and src/errors also names the codes of other libraries.
const raised = codesUnder((folder) => folder !== 'errors' && folder !== 'server');
const outcomes = captures(read('src/errors/outcomes.ts'), /^ {2}([A-Z_]+): \[/gm);
const sent = distinct([...outcomes, ...codesUnder((folder) => folder === 'server')]);

const page = read('docs/reference.md');
const section = (title) => page.split(/^## /m).find((text) => text.startsWith(`${title}\n`));
const namesIn = (text) => captures(text, /`([A-Z][A-Z\d]*(?:_[A-Z\d]+)+)`/g);
const rowsOf = (text) =>
  captures(text, /^\| (`.*) \|$/gm).map((row) =>
    row.split(' | ').map((cell, index) => (index < 2 ? cell.replaceAll('`', '') : cell)),
  );

test('codes are found however they are raised, and not in comments', () => {
  const source = `
    /** Gives 'IN_COMMENT'. */
    // Or 'IN_OTHER_COMMENT'.
    type SomeCode = 'UNION' | 'IN_UNION';
    fail(late ? 'BY_HELPER' : 'UND_ERR_SOCKET', 'GET');
    throw new KitError(
      'DIRECT', 'message');`;
  expect(distinct(codesIn(source))).toEqual(['BY_HELPER', 'DIRECT', 'IN_UNION', 'UNION']);
});

describe('error codes', () => {
  test('the page lists each code in src once, and no other', () => {
    const listed = rowsOf(section('Error codes')).map(([code]) => code);
    expect(listed.sort()).toEqual(raised);
  });

  const tables = section('Error codes')
    .split(/^### plinthkit\//m)
    .slice(1)
    .map((text) => [text.split('\n')[0], rowsOf(text)]);

  test.each(tables)('plinthkit/%s has its codes and exports their classes', async (path, rows) => {
    const exported = await import(`../../src/${path}/index.ts`);
    const own = codesUnder((folder) => folder === path);
    for (const [code, className] of rows) {
      expect(own).toContain(code);
      expect(Object.keys(exported)).toContain(className);
    }
  });

  test('the page mentions no code that does not exist', () => {
    const known = [...raised, ...sent];
    expect(namesIn(page).filter((name) => !known.includes(name))).toEqual([]);
  });
});

describe('public codes', () => {
  const rows = rowsOf(section('Public codes'));

  test('the page lists each one once, and no other', () => {
    expect(rows.map(([code]) => code).sort()).toEqual(sent);
  });

  test.each(rows)('%s is a %s', (code, status, retryable) => {
    const actual = outcomes.includes(code) ? outcome(code) : describeError(routeNotFound());
    expect(actual).toMatchObject({ code, status: Number(status), retryable: retryable !== 'no' });
    expect(rows.find((row) => row[1] === status)[0]).toBe(outcomeOfStatus(Number(status)).code);
  });

  test.each(raised)('%s is sent as the page says', (code) => {
    const named = rows.filter((row) => namesIn(row[3]).includes(code)).map(([name]) => name);
    const expected = named.length > 0 ? named : ['INTERNAL_ERROR'];
    expect(expected).toContain(describeError(new KitError(code, 'Failed')).code);
  });
});
