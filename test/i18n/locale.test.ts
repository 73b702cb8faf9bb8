import fc from 'fast-check';
import { currentLocale, normalizeLocale, Translator, withLocale } from 'plinthkit/i18n';
import { expect, test } from 'vitest';
import { localeChain } from '../../src/repository/table/translatable.js';
import { gate } from '../support/index.js';

test.each([
  ['de_DE', 'de-DE'],
  ['de-de', 'de-DE'],
  [' DE ', 'de'],
  ['de_DE.UTF-8@euro', 'de-DE'],
  ['ZH_hant_tw', 'zh-Hant-TW'],
  ['sr_RS@latin', 'sr-Latn-RS'],
  ['es-419', 'es-419'],
  ['de-CH-1996', 'de-CH-1996'],
  ['en-US-u-CA-gregory', 'en-US-u-ca-gregory'],
  ['iw-IL', 'he-IL'],
  ['sr@Latn', 'sr-Latn'],
  ['sr@ijekavianlatin', 'sr-Latn-ijekavsk'],
  ['en@shaw', 'en-Shaw'],
  ['en@quot', 'en-x-quot'],
  ['en@longmodifier', 'en-x-longmodi-fier'],
  ['ca_ES.UTF-8@valencia', 'ca-ES-valencia'],
  ['ja_JP.SJIS', 'ja-JP'],
])('%s is %s', (text, locale) => {
  expect(normalizeLocale(text)).toBe(locale);
});

test.each(['', '*', 'C', 'de-', 'de;q=1', '../de', 'de\r\nx: y', '__proto__', 'de.json', null, 5])(
  '%j is no locale',
  (text) => expect(normalizeLocale(text)).toBeUndefined(),
);

test('long text is no locale', () => {
  expect(normalizeLocale(`de${'-abcde'.repeat(1e5)}`)).toBeUndefined();
});

test('a normalised locale is stable, safe in a header and good for plurals', () => {
  const part = fc.stringMatching(/^[a-zA-Z0-9]{1,5}$/);
  const tags = fc.tuple(fc.stringMatching(/^[a-zA-Z]{2}$/), fc.array(part, { maxLength: 3 }));
  fc.assert(
    fc.property(tags, ([language, parts]) => {
      const locale = normalizeLocale([language, ...parts].join('_'));
      fc.pre(locale !== undefined);
      expect(normalizeLocale(locale)).toBe(locale);
      expect(locale).toMatch(/^[A-Za-z\d-]+$/);
      const translator = new Translator({ catalogs: { [locale]: { n: { other: 'x' } } } });
      expect(translator.t('n', { count: 1 }, { locale })).toBe('x');
    }),
    { seed: 7, numRuns: 300 },
  );
});

test('interleaved requests keep their own locales', async () => {
  const translator = new Translator({ catalogs: { de: { hi: 'Hallo' }, fr: { hi: 'Salut' } } });
  const [first, second] = [gate(), gate()];
  const german = withLocale('de_at', async () => {
    await first.promise;
    second.open();
    return [currentLocale(), translator.t('hi')];
  });
  const french = withLocale('fr', async () => {
    first.open();
    await second.promise;
    return [withLocale(undefined, currentLocale), translator.t('hi')];
  });
  expect(currentLocale()).toBeUndefined();
  expect(await Promise.all([german, french])).toEqual([
    ['de-AT', 'Hallo'],
    ['fr', 'Salut'],
  ]);
});

test('withLocale names junk', () => {
  expect(() => withLocale('german!', () => {})).toThrow('Invalid option "locale"');
});

test('translatable columns read locales in the same way', () => {
  const column = { locales: ['en', 'pt', 'pt_br'], fallback: 'en' };
  expect(localeChain(column, 'PT-BR')).toEqual(['pt_br', 'pt', 'en']);
  expect(localeChain(column, 'pt-!')).toEqual(['en']);
});
