import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { CatalogError, Translator } from 'plinthkit/i18n';
import { expect, test } from 'vitest';
import { recordingLogger } from '../support/index.js';
import { folderWith, loaded, thrown, watched } from './helpers.js';

test('reads each layout, follows links and skips other files', () => {
  const folder = folderWith({
    'en.json': '{"a": {"b": "nested"}}',
    'pt_BR/one.json': '{"x": "1"}',
    'pt-br.JSON': '{"y": "2"}',
    'de/LC_MESSAGES/shop.po': 'msgid "x"\nmsgstr "3"',
    '..data/fr.json': '{"x": "4"}',
    '._en.json': '\0',
    'README.md': '',
    'shop.pot': '',
  });
  symlinkSync('..data/fr.json', join(folder, 'fr.json'));
  const translator = new Translator().folder(pathToFileURL(folder));
  expect(translator.locales).toEqual(['en', 'de', 'fr', 'pt-BR']);
  expect(translator.t('a.b')).toBe('nested');
  expect(translator.t('y', {}, { locale: 'pt-BR' })).toBe('2');
  const texts = ['pt-BR', 'de', 'fr'].map((locale) => translator.t('x', {}, { locale }));
  expect(texts).toEqual(['1', '3', '4']);
});

const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['a BOM', (text) => `\uFEFF${text}`],
  ['UTF-16LE', (text) => utf16(`\uFEFF${text}`)],
  ['UTF-16BE', (text) => utf16(`\uFEFF${text}`).swap16()],
  ['UTF-16 with no mark', utf16],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
])('reads files with %s', (_name, encode) => {
  const translator = loaded({
    'en.json': encode('{\n"a": "Grüße 😀"\n}'),
    'en.po': encode('msgid "b"\nmsgstr "Grüße 😀"\n'),
  });
  expect([translator.t('a'), translator.t('b')]).toEqual(['Grüße 😀', 'Grüße 😀']);
});

test.each([
  ['{\n  "a": "x",\n}', 3, 1],
  ['{\n  "a": "x"\n  "b": "y"\n}', 3, 3],
  ['{\n  "a": x\n}', 2, 8],
  ['{\n  "a": "x\n  "b": "y"\n}', 2, 10],
  ['{\n  "a": "x"', 2, 11],
  ['{\n  "a": "x",\n  "a": "y"\n}', 3, 3],
  ['{\n  "a": { "b": ["x"] }\n}', 2, 10],
  ['{} x', 1, 4],
  ['{\n  // note\n}', 2, 3],
  ['{"a": "C:\\dir"}', 1, 10],
  ['\n[]', 2, 1],
])('names the place in broken JSON %j', (text, line, column) => {
  const error = thrown(() => loaded({ 'de.json': text }));
  expect(error).toBeInstanceOf(CatalogError);
  expect(error).toMatchObject({ code: 'CATALOG_INVALID', line, column });
  expect(error.message).toContain(`de.json, line ${line}, column ${column}: `);
});

test.each([
  [{ 'de.json': '' }, 'CATALOG_INVALID', 'is empty'],
  [{ 'de.json': '{"a":'.repeat(1e5) }, 'CATALOG_INVALID', 'nested too deeply'],
  [{ 'messages.po': '' }, 'CATALOG_INVALID', 'must name a locale'],
  [{ 'notes.txt': '' }, 'CATALOG_INVALID', 'has no catalog'],
  [{ 'de.json': '{"a":"1"}', 'de/x.json': '{"a":"2"}' }, 'CATALOG_INVALID', 'another text'],
  [{ 'de.json': Buffer.from('{\n"a":"ü"}', 'latin1') }, 'CATALOG_UNREADABLE', 'UTF-8 at line 2'],
])('refuses folder %#', (files, code, message) => {
  expect(thrown(() => loaded(files))).toMatchObject({
    code,
    message: expect.stringContaining(message),
  });
});

test('constructing reads nothing', () => {
  const translator = new Translator({ folder: join(folderWith({}), 'absent') });
  expect(thrown(() => translator.load())).toMatchObject({ code: 'CATALOG_UNREADABLE' });
});

test('a reload reaches variants, and a failed one changes nothing', () => {
  const folder = folderWith({ 'de.json': '{"a":"alt"}', 'en.json': '{"a":"old","b":"file"}' });
  const base = new Translator({ folder }).load();
  const variant = base.catalogs({ en: { b: 'object' } });
  writeFileSync(join(folder, 'de.json'), '{"a":"neu"}');
  writeFileSync(join(folder, 'en.json'), '{');
  expect(() => base.reload()).toThrow(CatalogError);
  expect([base.load().t('a'), base.t('a', {}, { locale: 'de' })]).toEqual(['old', 'alt']);
  writeFileSync(join(folder, 'en.json'), '{"a":"new","b":"file"}');
  base.reload();
  expect([variant.t('a'), variant.t('b'), base.t('b')]).toEqual(['new', 'object', 'file']);
});

test('a file in a deep folder is read, and a loop of links is named', () => {
  const folder = folderWith({ 'en/admin/users/list/page.json': '{"a":"deep"}' });
  const translator = new Translator({ folder });
  expect(translator.t('a')).toBe('deep');
  symlinkSync('..', join(folder, 'en/admin/loop'));
  expect(thrown(() => translator.reload())).toMatchObject({
    code: 'CATALOG_UNREADABLE',
    message: expect.stringContaining('ELOOP'),
  });
});

test('any JSON of texts reads as JSON.parse reads it', () => {
  const name = fc.string({ unit: 'binary', maxLength: 4 }).filter((one) => !one.includes('.'));
  const group = fc.dictionary(name, fc.string({ unit: 'binary', minLength: 1 }), { minKeys: 1 });
  fc.assert(
    fc.property(fc.dictionary(name, group, { minKeys: 1 }), fc.nat(2), (catalog, indent) => {
      const { t } = loaded(
        { 'en.json': JSON.stringify(catalog, null, indent) },
        { syntax: 'plain' },
      );
      for (const [outer, texts] of Object.entries(catalog)) {
        for (const [inner, text] of Object.entries(texts))
          expect(t(`${outer}.${inner}`)).toBe(text);
      }
    }),
    { seed: 7, numRuns: 50 },
  );
});

test('a long text keeps its escapes and its typed tabs', () => {
  const { t } = loaded({ 'en.json': `{"a": "${'\\u00fc\t\\ud83d\\ude00'.repeat(1e4)}"}` });
  expect(t('a')).toBe('ü\t😀'.repeat(1e4));
});

test('two files may hold the same plural forms, and a conflict names both files', () => {
  const json = '{"n": {"one": "1", "other": "2"}}';
  expect(loaded({ 'en/a.json': json, 'en/b.json': json }).t('n', { count: 1 })).toBe('1');
  expect(() => loaded({ 'he.json': '{"a":"1"}', 'iw.json': '{"a":"2"}' })).toThrow(
    /iw\.json.*he\.json/,
  );
  expect(() => loaded({ 'en/a.json': '{"a":"1"}', 'en/b.json': '{"a":"2"}' })).toThrow(
    'namespaces: true',
  );
});

test('a folder that only has the shape of a locale is a warning', () => {
  expect(watched({ 'app/de.json': '{}' }).lines).toMatchObject([
    { message: expect.stringContaining('locale first') },
  ]);
  expect(watched({ 'de/it.json': '{}', 'qaa/shop.json': '{}' }).lines).toEqual([]);
});

test('an empty .po file is a warning, and a reload does not take one for a file that had text', () => {
  const logger = recordingLogger();
  const folder = folderWith({ 'de.po': 'msgid "Open"\nmsgstr "Offen"', 'fr.po': '' });
  const translator = new Translator({ folder, logger }).load().reload();
  expect(JSON.stringify(logger.lines)).toMatch(/fr\.po.*is empty|is empty.*fr\.po/);
  writeFileSync(join(folder, 'de.po'), '');
  expect(thrown(() => translator.reload()).message).toContain('is empty now');
  expect(translator.t('Open', {}, { locale: 'de' })).toBe('Offen');
});

test('a file named app-de.po gets a warning, and one in a rare language does not', () => {
  const po = 'msgid "Open"\nmsgstr "Offen"';
  expect(JSON.stringify(watched({ 'app-de.po': po }).lines)).toContain('Put the locale first');
  expect(watched({ 'qaa_DE.po': po, 'pt-br.po': po }).lines).toEqual([]);
});
