import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, win32 } from 'node:path';
import fc from 'fast-check';
import { safeFileName, slugify } from 'plinthkit/text';
import { expect, onTestFinished, test } from 'vitest';
import { FAMILY, RUNS, textOf } from './helpers.js';

const awkward = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 300, size: 'max' }),
  textOf([...'. /\\:-\0\n\u202e\u200d／…‥ΐ北é', 'con', 'NUL', 'com¹', '.txt', '\ud800', FAMILY], 8),
  textOf(['con', ' '.repeat(40), '.', 'ΐ'.repeat(30), 'щ'.repeat(9), '.tar.gz'], 12),
);

test.each([
  ['  Hello, World! ', {}, 'hello-world'],
  ['Größe für Äpfel', {}, 'grosse-fur-apfel'],
  ['Größe fu\u0308r Äpfel', { locale: 'de-AT' }, 'groesse-fuer-aepfel'],
  ['Smørrebrød på Þórsmörk', {}, 'smorrebrod-pa-thorsmork'],
  ['Blåbærsyltetøy', { locale: 'nb' }, 'blaabaersyltetoey'],
  ['Zażółć Łódź', {}, 'zazolc-lodz'],
  ['İstanbul ışık Çağ', {}, 'istanbul-isik-cag'],
  ['Αθήνα Ευρώπη ούζο αυτό ΑΥΓΟ', {}, 'athina-evropi-ouzo-afto-avgo'],
  ['Δαυιδ', {}, 'david'],
  ['İzmir co\u00adop rock‘n’roll \u3164', { transliterate: false }, 'izmir-coop-rocknroll'],
  ['ශ්\u200dරී می\u200cخواهم', { transliterate: false }, 'ශ්රී-می-خواهم'],
  ['Щука и объём', {}, 'shchuka-i-obem'],
  ['北京', {}, 'beijing'],
  ['don’t👍🏽stop 🇩🇪', { separator: '_' }, 'dont_stop'],
  ['\ue000 !?', {}, ''],
  ['Привет, नमस्ते Cafe\u0301', { transliterate: false }, 'привет-नमस्ते-café'],
  ['one two three', { maxLength: 7 }, 'one-two'],
  ['one two three', { maxLength: 6 }, 'one'],
  ['extraordinary day', { maxLength: 5 }, 'extra'],
])('the slug of %s with %j is %s', (text, options, slug) => {
  expect(slugify(text, options)).toBe(slug);
});

test('a slug is short, plain, and its own slug', () => {
  fc.assert(
    fc.property(awkward, (text) => {
      const slug = slugify(text);
      expect(slug).toMatch(/^(?=.{0,80}$)([a-z\d]+(-[a-z\d]+)*)?$/);
      expect(slugify(slug)).toBe(slug);
    }),
    RUNS,
  );
});

test.each([
  ['Отчёт: Q1/Q2.pdf', 'Otchet_ Q1_Q2.pdf'],
  ['../../notes', '_.._notes'],
  ['a／b', 'a_b'],
  ['', 'file'],
  ['..', 'file'],
  ['😀.png', 'file.png'],
  ['.env', 'env'],
  ['--help', 'help'],
  ['notes.txt. . ', 'notes.txt'],
  ['CON', '_CON'],
  ['nul .tar.gz', '_nul.tar.gz'],
  ['ＣＯＭ¹.txt', '_COM1.txt'],
  ['console.txt', 'console.txt'],
  ['photo\u202egnp.txt', 'photognp.txt'],
  [`${'a'.repeat(300)}.tar.gz`, `${'a'.repeat(248)}.tar.gz`],
])('the file name for %j is %s', (name, safe) => {
  expect(safeFileName(name)).toBe(safe);
});

test('a name in its own script keeps nothing invisible but what shapes an emoji', () => {
  const names = ['\u3164', '\ufe0f', 'a\u034fb', '❤\ufe0f.png'];
  expect(names.map((name) => safeFileName(name, { transliterate: false }))).toEqual([
    'file',
    'file',
    'ab',
    '❤\ufe0f.png',
  ]);
});

test.each([slugify, safeFileName])('%o keeps a letter that has endless marks', (name) => {
  const marks = (count) => `x${'\u0316'.repeat(count)}`;
  expect(name(marks(9999), { transliterate: false })).toBe(marks(30));
});

test('a name in its own script is cut between characters', () => {
  const options = { transliterate: false, maxBytes: 45 };
  expect(safeFileName(`${FAMILY.repeat(3)}.png`, options)).toBe(`${FAMILY.repeat(2)}.png`);
  expect(safeFileName(`${'я'.repeat(50)}.док`, options)).toBe(`${'я'.repeat(19)}.док`);
});

test('any name can be created, and breaks no rule of Windows or macOS', () => {
  const folder = mkdtempSync(join(tmpdir(), 'names-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const settings = fc.record({ transliterate: fc.boolean(), maxBytes: fc.constantFrom(32, 255) });
  fc.assert(
    fc.property(awkward, settings, (name, options) => {
      const safe = safeFileName(name, options);
      expect(safe).not.toMatch(/^$|^[ .-]|[ .]$|[<>:"/\\|?*\p{Cc}\p{Cs}\u202e]/u);
      expect(safe.split('.')[0].trim()).not.toMatch(/^(con|nul|com[1¹])$/i);
      expect(win32.basename(safe)).toBe(safe);
      expect(Buffer.byteLength(safe)).toBeLessThanOrEqual(options.maxBytes);
      expect(safe.normalize('NFD').length).toBeLessThanOrEqual(255);
      expect(safeFileName(`x${name}.jpeg`, options)).toMatch(/.\.jpeg$/);
      writeFileSync(join(folder, safe), '');
      expect(readdirSync(folder)).toEqual([safe]);
      rmSync(join(folder, safe));
    }),
    { ...RUNS, numRuns: 1000 },
  );
});
