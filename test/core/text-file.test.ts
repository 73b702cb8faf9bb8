import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { decodeText, readTextFile } from '../../src/core/text-file.js';

const folder = mkdtempSync(join(tmpdir(), 'plinthkit-'));
afterAll(() => rmSync(folder, { recursive: true }));

const encoders = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16 LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16 BE': (text) => Buffer.from(text, 'utf16le').swap16(),
};

test.each(Object.entries(encoders))('%s decodes with and without a mark', (_name, encode) => {
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), (text) => {
      expect(decodeText(encode(`\uFEFF一${text}`), 'f')).toBe(`一${text}`);
      expect(decodeText(encode(`#${text}\r\na\rb\n`), 'f')).toBe(`#${text}\na\nb\n`);
    }),
    { seed: 1 },
  );
  expect(decodeText(encode(''), 'f')).toBe('');
  expect(decodeText(encode('\uFEFF'), 'f')).toBe('');
});

test.each([
  [Buffer.from('A=1\nB=caf\xe9\nC=3', 'latin1'), 'is not valid UTF-8 at line 2'],
  [Buffer.from('\uFEFFA=1', 'utf16le').subarray(0, -1), 'is not valid UTF-16'],
  [Buffer.from('\uFEFFA=\uD800!', 'utf16le'), 'is not valid UTF-16'],
  [Buffer.from([0xff, 0xfe, 0, 0, 65, 0, 0, 0]), 'is binary, UTF-32'],
  [Buffer.concat([Buffer.from('A=1\n'), Buffer.from('B=2', 'utf16le')]), 'is binary'],
])('undecodable bytes name the file (%#)', (bytes, problem) => {
  expect(() => decodeText(bytes, 'my.env')).toThrow(`my.env ${problem}`);
});

test('a file is read up to exactly its limit', () => {
  const path = join(folder, 'long');
  writeFileSync(path, '€'.repeat(50_000));
  expect(readTextFile(path, 150_000)).toBe('€'.repeat(50_000));
  expect(() => readTextFile(path, 149_999)).toThrow(`${path} is larger than the limit of 149999`);
});

test('what is not a readable file is refused by name, without waiting', () => {
  execFileSync('mkfifo', [join(folder, 'pipe')]);
  for (const [path, code] of [
    [join(folder, 'absent'), 'FILE_NOT_FOUND'],
    [folder, 'FILE_IS_FOLDER'],
    [join(folder, 'pipe'), 'FILE_UNREADABLE'],
    [join(folder, 'x'.repeat(300)), 'FILE_UNREADABLE'],
  ]) {
    expect(() => readTextFile(path, 100)).toThrow(
      expect.objectContaining({ code, message: expect.stringContaining(path) }),
    );
  }
});
