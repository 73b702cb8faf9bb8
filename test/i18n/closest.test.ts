import { Translator } from 'plinthkit/i18n';
import { expect, test } from 'vitest';
import { negotiateLocale } from '../../src/server/accept-language.js';
import { loaded, watched } from './helpers.js';

const po = (text) => `msgid "Colour"\nmsgstr "${text}"\n`;

test.each([
  ['de', 'de_DE', 'de-DE'],
  ['de-AT', 'de_DE.UTF-8', 'de-DE'],
  ['de', 'de_AT de_DE@euro', 'de-DE'],
  ['de', 'de_CH de_AT', 'de-AT'],
  ['de-AT', 'de de_DE', 'de'],
  ['es-MX', 'es_419', 'es-419'],
  ['he', 'iw', 'he'],
  ['nb-NO', 'no', 'no'],
  ['no', 'nb_NO nn', 'nb-NO'],
  ['tl', 'fil', 'fil'],
  ['zh-TW', 'zh_CN', 'en'],
  ['zh', 'zh_Hant', 'en'],
  ['zh-TW', 'zh zh_HK', 'zh-HK'],
  ['sr', 'sr@latin', 'en'],
  ['sr-Latn', 'sr_Cyrl', 'en'],
  ['sr-Cyrl', 'sr_Latn_RS sr_ME', 'en'],
  ['sr-Latn', 'sr sr_RS@latin', 'sr-Latn-RS'],
  ['sr-ME', 'sr sr@latin', 'sr-Latn'],
  ['sr-Latn', 'sr', 'sr'],
  ['ca', 'ca@valencia', 'en'],
  ['ca', 'ca ca@valencia', 'ca'],
  ['ca-ES-valencia', 'ca_ES ca@valencia', 'ca-valencia'],
  ['ca-valencia', 'ca', 'ca'],
  ['en-US', 'en@shaw en@quot', 'en'],
  ['und', 'de', 'en'],
])('%s among %s is %s, for t and for Accept-Language', (locale, names, expected) => {
  const files = ['en', ...names.split(' ')].map((name) => [
    `${name}.json`,
    JSON.stringify({ name: new Translator({ defaultLocale: name }).defaultLocale }),
  ]);
  const { t, locales } = loaded(Object.fromEntries(files));
  expect([t('name', {}, { locale }), negotiateLocale(locale, locales)]).toEqual([
    expected,
    expected,
  ]);
});

test('a locale with a catalog does not borrow from another region', () => {
  const { t } = loaded({ 'en.json': '{"a":"en"}', 'pt.json': '{}', 'pt_BR.json': '{"a":"br"}' });
  expect(t('a', {}, { locale: 'pt' })).toBe('en');
});

test('the default locale and a catalog object find the only file of their language', () => {
  const files = { 'en_GB.json': '{"a":"gb"}', 'de_DE.json': '{"a":"de"}' };
  const { t, missingKeys } = loaded(files);
  expect([t('a'), t('a', {}, { locale: 'fr' }), missingKeys()]).toEqual(['gb', 'gb', {}]);
  const added = loaded(files, { catalogs: { de: { b: 'object' } } });
  expect(added.t('a', {}, { locale: 'de' })).toBe('de');
});

test('the language of the gettext ids is not replaced by another region or script', () => {
  const files = { 'en_US.po': po('Color'), 'en@shaw.po': po('𐑒𐑳𐑤𐑼'), 'de_DE.po': po('Farbe') };
  expect(loaded(files, { defaultLocale: 'en-GB' }).t('Colour')).toBe('Colour');
  expect(loaded({ 'en_AU.po': po('Hue') }).t('Colour', {}, { locale: 'en-CA' })).toBe('Colour');
  expect(loaded(files, { defaultLocale: 'de' }).t('Colour')).toBe('Farbe');
});

test('of two names for one locale, the plain one wins with a warning', () => {
  const { translator, lines } = watched({ 'de_DE.UTF-8.po': po('Alt'), 'de_DE.po': po('Farbe') });
  expect(translator.t('Colour', {}, { locale: 'de' })).toBe('Farbe');
  expect(lines).toMatchObject([{ file: expect.stringContaining('de_DE.UTF-8.po') }]);
});
