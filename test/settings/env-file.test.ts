import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import dotenv from 'dotenv';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import * as z from 'zod';
import { parseEnvFile } from '../../src/settings/env-file.js';
import { runScript } from '../support/index.js';
import { declare, envFile, failure, temporaryFolder } from './helpers.js';

const text = z.string().optional();

function load(content) {
  const logger = { warn: vi.fn() };
  const values = declare({ A: text, B: text, C: text })
    .envFile(envFile(content))
    .logger(logger)
    .load();
  return { values, warnings: logger.warn.mock.calls };
}

const clean =
  'A=café 😀\n\n# note\nexport B="one\nnot an assignment\nC=#two" # why\n  C = \'p#ss\'\n';

test.each([
  ['clean', clean],
  ['a BOM', `\uFEFF${clean}`],
  ['a BOM from joining two files', clean.replace('export', '\uFEFFexport')],
  ['CRLF', clean.replaceAll('\n', '\r\n')],
  ['no last line break', clean.trimEnd()],
  ['PowerShell', Buffer.from(`\uFEFF${clean.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['UTF-16 LE without a BOM', Buffer.from(clean, 'utf16le')],
  ['UTF-16 BE', Buffer.from(`\uFEFF${clean}`, 'utf16le').swap16()],
  ['UTF-16 BE without a BOM', Buffer.from(clean, 'utf16le').swap16()],
])('the same settings and no warning: %s', (_name, content) => {
  expect(load(content)).toEqual({
    values: { A: 'café 😀', B: 'one\nnot an assignment\nC=#two', C: 'p#ss' },
    warnings: [],
  });
});

test.each([
  ['A=hunter#2x', 'hunter', 'line 2: the value of A is cut short'],
  ['export A=#hunter', undefined, 'line 2: the value of A is cut short'],
  ['hunter 2x', undefined, 'line 2: this line is not an assignment'],
  ['set A=hunter', undefined, 'line 2: this line is not an assignment'],
  ['A="hunter', '"hunter', 'line 2: the value of A opens a quote'],
  ['A=“hunter”', '“hunter”', 'line 2: the value of A starts with a typographic quote'],
  ['A="C:\\new\\hunter"', 'C:\new\\hunter', 'line 2: the value of A is a path'],
])('%s is warned about, without its value', (line, value, warning) => {
  const { values, warnings } = load(`B=1 # fine\n${line}\nC= # fine too`);
  expect(values).toEqual({ A: value, B: '1', C: undefined });
  expect(warnings).toEqual([
    [expect.objectContaining({ line: 2 }), expect.stringContaining(warning)],
  ]);
  expect(JSON.stringify(warnings)).not.toMatch(/hunter|2x"/);
});

test('every doubtful line is warned about', () => {
  expect(load('A=1#\nB=2#\none\ntwo').warnings.map(([{ line }]) => line)).toEqual([1, 2, 3, 4]);
});

test('values are read as dotenv reads them', () => {
  const piece = fc.constantFrom('a', ' ', '#', '=', '\\n', '\\', '$B', '"', "'", '`', 'é');
  const value = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(''));
  const line = fc.tuple(fc.constantFrom('A=', 'export B=', ' C = ', '# '), value);
  fc.assert(
    fc.property(fc.array(line), (lines) => {
      const content = lines.map((parts) => parts.join('')).join('\n');
      const entries = parseEnvFile(content).assignments.map(({ key, text }) => [key, text]);
      expect(Object.fromEntries(entries)).toEqual(dotenv.parse(content));
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test('the environment wins, then later files', () => {
  const files = [envFile('A=1\nB=1\nC=1\nD=1\n__proto__=1'), pathToFileURL(envFile('B=2\nC=2'))];
  const fields = { A: text, B: text, C: text, D: z.string().default('default') };
  const settings = declare(fields, { A: undefined, C: '3', D: '' }).envFile(...files);
  expect(settings.load()).toEqual({ A: '1', B: '2', C: '3', D: 'default' });
});

test('every file that cannot be used is named, beside the other problems', () => {
  const folder = temporaryFolder();
  const files = [
    join(folder, 'absent'),
    folder,
    envFile(Buffer.from('A=caf\xe9', 'latin1')),
    envFile('#'.repeat(1024 * 1024 + 1)),
  ];
  const { problems } = failure(() =>
    declare({ A: z.number() }, { A: 'x' })
      .envFile(...files)
      .load(),
  );
  expect(problems.map(({ message }) => message)).toEqual([
    `The env file ${files[0]} does not exist.`,
    `The env file ${files[1]} is a folder.`,
    `The env file ${files[2]} is not valid UTF-8 at line 1. Save it as UTF-8.`,
    `The env file ${files[3]} is larger than the limit of 1048576 bytes.`,
    expect.stringContaining('a decimal number'),
  ]);
});

test('a variable is reported as unset only if no unreadable file may hold it', () => {
  const variables = (file) =>
    failure(() => declare({ A: z.string() }).envFile(file).load()).problems.map((p) => p.variable);
  expect(variables(envFile(Buffer.from('A=caf\xe9', 'latin1')))).toEqual([undefined]);
  expect(variables(join(temporaryFolder(), 'absent'))).toEqual([undefined, 'A']);
});

test('awkward files just under the limit load', () => {
  for (const filler of ['\n', ' ', 'x', '\\"']) {
    const padding = filler.repeat(500_000);
    expect(load(`B="${padding}\nA=1`).values.A).toBe('1');
    expect(load(`${padding}\nA=1`).values.A).toBe('1');
  }
});

test('.env is read if it is a file; nothing is printed and process.env is unchanged', async () => {
  const [present, absent, python, doubtful] = Array.from({ length: 4 }, temporaryFolder);
  envFile('SHOP_NAME=corner', present);
  envFile('SHOP_NAME=no#1', doubtful);
  mkdirSync(join(python, '.env'));
  const script = new URL('./fixtures/print.ts', import.meta.url);
  const run = (cwd) => runScript(script, { cwd, env: { LOG_LEVEL: undefined } });
  expect(await Promise.all([present, absent, python, doubtful].map(run))).toMatchObject([
    { stdout: 'corner true\n', stderr: '' },
    { stdout: 'none true\n', stderr: '' },
    { stdout: 'none true\n', stderr: '' },
    {
      stdout: 'no true\n',
      stderr: expect.stringContaining('.env, line 1: the value of SHOP_NAME'),
    },
  ]);
});
