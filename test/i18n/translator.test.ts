import fc from 'fast-check';
import { Translator, withLocale } from 'plinthkit/i18n';
import { expect, test } from 'vitest';
import { recordingLogger } from '../support/index.js';

const catalogs = {
  en: {
    task: { created: "Task '{title}' created" },
    only: 'English',
    files: { one: '{count} file', other: '{count} files', '=12': 'A dozen', zero: 'No files' },
  },
  de: { task: { created: 'Aufgabe „{title}“ angelegt' }, january: 'Januar', only: '' },
  de_AT: { january: 'Jänner' },
  ru: { files: { one: '{count} файл', few: '{count} файла', many: '{count} файлов' } },
};
const translator = new Translator({ catalogs });

test('quotes around a placeholder are plain text', () => {
  expect(translator.t('task.created', { title: 'Ship' })).toBe("Task 'Ship' created");
});

test('a value is never expanded', () => {
  const tricky = fc.constantFrom('{b}', '{a}', '$&', "$'", '$1');
  fc.assert(
    fc.property(fc.oneof(tricky, fc.string()), fc.oneof(tricky, fc.string()), (a, b) => {
      expect(new Translator().t('{a}|{b}', { a, b })).toBe(`${a}|${b}`);
    }),
    { seed: 7 },
  );
});

test('falsy values fill, and absent ones leave the placeholder', () => {
  const values = { a: 0, b: false, c: '', d: null, größe: 5n, f: new Date(0) };
  expect(new Translator().t('{a} {b} {c} {d} {e} {größe} {f} {"x": 1}', values)).toBe(
    '0 false  {d} {e} 5 1970-01-01T00:00:00.000Z {"x": 1}',
  );
});

test('falls back from region to language to the default locale to the key', () => {
  withLocale('de-at', () => {
    expect(translator.t('january')).toBe('Jänner');
    expect(translator.t('task.created', { title: 'A' })).toBe('Aufgabe „A“ angelegt');
    expect(translator.t('only')).toBe('English');
    expect(translator.with({}).t('no.such')).toBe('no.such');
    expect(translator.t('january', {}, { locale: 'de_CH' })).toBe('Januar');
    expect(translator.t('only', {}, { locale: 'junk!' })).toBe('English');
  });
  expect(translator.with({ defaultLocale: 'de_CH' }).t('january')).toBe('Januar');
  const chinese = new Translator({ catalogs: { zh: { a: '简' }, zh_TW: { a: '繁' } } });
  expect(chinese.t('a', {}, { locale: 'zh-Hant-TW' })).toBe('繁');
});

test.each([
  ['en', 0, 'No files'],
  ['en', 1, '1 file'],
  ['en', '1', '1 file'],
  ['en', 1n, '1 file'],
  ['en', 1.5, '1.5 files'],
  ['en', 12, 'A dozen'],
  ['en', undefined, '{count} files'],
  ['ru', 21, '21 файл'],
  ['ru', 3, '3 файла'],
  ['ru', 11, '11 файлов'],
  ['ru', 1.5, '1.5 files'],
  // The English text follows English rules, although French calls 1.5 "one".
  ['fr', 1.5, '1.5 files'],
])('plural in %s of %s', (locale, count, text) => {
  expect(translator.t('files', { count }, { locale })).toBe(text);
});

test('a group that only looks like plural forms keeps its keys', () => {
  const kinds = new Translator({ catalogs: { en: { kind: { other: 'Other' } } } });
  expect(kinds.t('kind.other')).toBe('Other');
});

test('no key or placeholder reaches a prototype', () => {
  const own = new Translator({ catalogs: { en: JSON.parse('{"__proto__":{"a":"mine"}}') } });
  expect(own.t('__proto__.a')).toBe('mine');
  expect({}.a).toBeUndefined();
  for (const key of ['constructor', '__proto__', 'toString', 'constructor.name']) {
    expect([own.has(key), own.t(key), own.t(`{${key}}`, {})]).toEqual([false, key, `{${key}}`]);
  }
});

test('has and locales', () => {
  expect(translator.locales).toEqual(['en', 'de', 'de-AT', 'ru']);
  expect(translator.has('only', { locale: 'de' })).toBe(true);
  expect(translator.has('only', { locale: 'de', fallback: false })).toBe(false);
  expect(translator.has('task')).toBe(false);
});

test('reports missing keys, with a bound on those met at run time', () => {
  const fresh = new Translator({ catalogs });
  fresh.t('typo');
  expect(fresh.missingKeys()).toEqual({
    en: ['january', 'typo'],
    de: ['files', 'only', 'typo'],
    'de-AT': ['files', 'only', 'typo'],
    ru: ['january', 'only', 'task.created', 'typo'],
  });
  const empty = new Translator();
  empty.t('x'.repeat(501));
  expect(empty.missingKeys()).toEqual({});
  for (let index = 0; index < 3000; index++) empty.t(`key${index}`);
  expect(empty.missingKeys().en).toHaveLength(1000);
});

test('catalogs are copied, and a variant leaves its base alone', () => {
  const en = { a: 'A', b: 'B' };
  const base = new Translator({ catalogs: { en } });
  en.a = 'changed';
  const variant = base.catalogs({ EN: { a: null, b: 'new' } });
  expect([base.t('a'), base.t('b'), variant.t('a'), variant.t('b')]).toEqual([
    'A',
    'B',
    'A',
    'new',
  ]);
  expect(Object.isFrozen(variant)).toBe(true);
});

const cycle = {};
cycle.a = cycle;

test.each([
  [{ defaultLocale: 'english' }, '"defaultLocale"'],
  [{ locale: 'en' }, '"locale": unknown'],
  [{ folder: new URL('https://example.com') }, '"folder"'],
  [{ catalogs: { hello: 'Hi' } }, '"catalogs.hello"'],
  [{ catalogs: { en: { a: { b: 1 } } } }, '"a.b" must be a text'],
  [{ catalogs: { en: { 'a.b': 'x', a: { b: 'y' } } } }, 'already has another text'],
  [{ catalogs: { en: cycle } }, 'levels deep'],
])('refuses options %#', (options, message) => {
  expect(() => new Translator(options)).toThrow(message);
});

test('refuses bad arguments', () => {
  expect(() => translator.t(undefined)).toThrow('"key"');
  expect(() => translator.t('only', 'de')).toThrow('"values"');
  expect(() => translator.t('only', {}, { lang: 'de' })).toThrow('"lang"');
});

test.each([
  ['zh-CN', ['zh-Hant', 'zh-Hans'], 'zh-Hans'],
  ['zh', ['zh-TW', 'zh-CN'], 'zh-CN'],
  ['zh', ['zh-CN', 'zh'], 'zh'],
  ['zh-TW', ['zh', 'zh-Hant'], 'zh-Hant'],
  ['zh-HK', ['zh', 'zh-TW'], 'zh-TW'],
  ['zh-Hant', ['zh', 'zh-TW'], 'zh-TW'],
  ['zh-Hant-HK', ['zh-TW', 'zh-HK'], 'zh-HK'],
  ['zh-Hans-HK', ['zh-HK', 'zh'], 'zh'],
])('%s keeps to its script among %j', (locale, names, expected) => {
  const chinese = new Translator({
    catalogs: Object.fromEntries(names.map((name) => [name, { name }])),
  });
  expect(chinese.t('name', {}, { locale })).toBe(expected);
});

test('a value that cannot be made into text leaves its placeholder', () => {
  const values = { a: JSON.parse('{"toString":1}'), b: Object.create(null) };
  expect(new Translator().t('{a} {b}', values)).toBe('{a} {b}');
});

test('a key with an empty plural form is reported as missing', () => {
  const partial = new Translator({
    catalogs: { en: { files: { other: 'Files' } }, de: { files: { one: 'Datei', other: '' } } },
  });
  expect(partial.missingKeys()).toEqual({ de: ['files'] });
});

test.each([
  ['fr', { one: 'one', other: 'other' }, 1_000_000, 'other'],
  ['ru', { one: 'one', few: 'few', many: 'many' }, 1.5, 'few'],
  ['ru', { one: 'one', few: 'few', many: 'many' }, undefined, 'many'],
  ['pl', { one: 'one', few: 'few', many: 'many' }, 'junk', 'few'],
  ['de', { one: 'one', many: 'many' }, 2, 'many'],
  ['en', { one: 'one', other: 'other', title: 'Files' }, 1, 'one'],
  ['ja', { other: 'other' }, 1, 'other'],
])('a complete catalog of %s with %j has a text for %s', (locale, files, count, text) => {
  const complete = new Translator({ defaultLocale: locale, catalogs: { [locale]: { files } } });
  expect([complete.t('files', { count }), complete.missingKeys()]).toEqual([text, {}]);
});

test('plural forms may be flat keys', () => {
  const flat = new Translator({
    catalogs: { en: { 'a.files.one': 'one', 'a.files.other': 'more' } },
  });
  expect([flat.t('a.files', { count: 1 }), flat.t('a.files'), flat.has('a.files')]).toEqual([
    'one',
    'more',
    true,
  ]);
});

test('an empty text that shows its key is a warning, unless the key is a sentence', () => {
  const logger = recordingLogger();
  const { t } = new Translator({ logger, catalogs: { en: { 'Sign in': '', unit: '' } } });
  expect([t('Sign in'), t('unit')]).toEqual(['Sign in', 'unit']);
  expect(logger.lines).toMatchObject([{ key: 'unit' }]);
});

test('methods work on their own, and a subclass keeps its overrides', () => {
  const { t, has, load, reload, missingKeys, catalogs: add, with: vary } = translator;
  expect([t('only'), has('only'), load(), reload()]).toEqual([
    'English',
    true,
    translator,
    translator,
  ]);
  expect(missingKeys()).toEqual(translator.missingKeys());
  expect([add({ en: { a: 'A' } }).t('a'), vary({ defaultLocale: 'de' }).t('january')]).toEqual([
    'A',
    'Januar',
  ]);
  class Loud extends Translator {
    t(key) {
      return super.t(key).toUpperCase();
    }
  }
  const { t: shout } = new Loud({ catalogs });
  expect(shout('only')).toBe('ENGLISH');
});
