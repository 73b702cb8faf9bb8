import { expect, test } from 'vitest';
import { loaded, thrown } from './helpers.js';

const header = (...lines) => `msgid ""\nmsgstr ""\n${lines.map((l) => `"${l}\\n"\n`).join('')}\n`;
const plural = (...forms) =>
  `msgid "{count} file"\nmsgid_plural "{count} files"\n${forms.map((form, index) => `msgstr[${index}] "${form}"\n`).join('')}`;
const german = (text) => loaded({ 'de.po': text }, { defaultLocale: 'de' });

test('reads contexts, flags, obsolete entries, long strings and escapes', () => {
  const translator = german(String.raw`#, fuzzy
${header('Language: de')}
#: shop.ts:1
msgid "Open"
msgstr "Offen"
msgctxt "menu"
msgid "Open"
msgstr "Öffnen" # a verb

#, c-format, fuzzy
#| msgid "Guessed"
msgid "Guess"
msgstr "Falsch"

#, fuzzy
#~ msgid "Gone"
#~ msgstr "Weg"

msgid ""
"Two "
"lines"
msgstr "a\tb\n"
  "\"c\" \\n # \303\274\x21"

msgid "Empty"
msgstr ""
`);
  expect(translator.t('Open')).toBe('Offen');
  expect(translator.t('Open', {}, { context: 'menu' })).toBe('Öffnen');
  expect(translator.t('Two lines')).toBe('a\tb\n"c" \\n # ü!');
  for (const key of ['Guess', 'Gone', 'Empty', '']) expect(translator.has(key)).toBe(false);
  expect(translator.t('Open', {}, { context: 'door' })).toBe('Open');
  expect(translator.missingKeys()).toEqual({ de: ['Empty', 'Guess', '[door] Open'] });
});

test.each([
  ['pl', 3, '(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<12 || n%100>14) ? 1 : 2)', 'one few many'],
  [
    'ar',
    6,
    'n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5',
    'zero one two few many other',
  ],
  [
    'ru',
    3,
    'n%10==1 && !(n/10%10==1) ? 0 : n%10>1 && n%10<5 && n/10%10!=1 ? 1 : 2',
    'one few many',
  ],
  ['fr', 2, 'n * 2 - 1 - 1 > 0 + 1', 'one other'],
  ['ja', 1, '0', 'other'],
])('the formula for %s agrees with Intl', (locale, count, formula, forms) => {
  const text = header(`Plural-Forms: nplurals=${count}; plural=${formula};`);
  const translator = loaded({ [`${locale}.po`]: text + plural(...forms.split(' ')) });
  const rules = new Intl.PluralRules(locale);
  for (let n = -5; n < 250; n++) {
    expect(translator.t('{count} file', { count: n }, { locale })).toBe(rules.select(n));
  }
});

test("the file's formula wins over the language's", () => {
  const text = header('Plural-Forms: nplurals=2; plural=n==7') + plural('usual', 'seven');
  expect([1, 2, 7].map((count) => german(text).t('{count} file', { count }))).toEqual([
    'usual',
    'usual',
    'seven',
  ]);
});

test('the source language needs no catalog', () => {
  const translator = loaded({ 'de.po': plural('{count} Datei', '') });
  expect([1, 2].map((count) => translator.t('{count} file', { count }))).toEqual([
    '1 file',
    '2 files',
  ]);
  expect(translator.t('{count} file', { count: 2 }, { locale: 'de' })).toBe('2 files');
  expect(translator.has('{count} file')).toBe(true);
  expect(translator.missingKeys()).toEqual({ de: ['{count} file'] });
  expect(loaded({ 'de.po': plural('Datei', 'Dateien') }).missingKeys()).toEqual({});
});

test.each([
  ['ISO-8859-1', [0xfc], 'ü'],
  ['windows-1252', [0x80], '€'],
  ['KOI8-R', [0xc4, 0xc1], 'да'],
  // The second byte is that of a backslash.
  ['CP932', [0x95, 0x5c], '表'],
  ['ISO-8859-1', [...Buffer.from('ü')], 'ü'],
])('decodes a file that declares %s', (charset, bytes, text) => {
  const start = `${header(`Content-Type: text/plain; charset=${charset}`)}msgid "a"\nmsgstr "`;
  expect(german(Buffer.from([...Buffer.from(start), ...bytes, 0x22])).t('a')).toBe(text);
});

test.each([
  ['UTF-8', 'not valid UTF-8 at line 6'],
  ['CHARSET', 'not valid UTF-8 at line 6'],
  ['made-up', 'cannot be decoded as made-up'],
])('does not guess when bytes do not fit %s', (charset, message) => {
  const text = `${header(`Content-Type: text/plain; charset=${charset}`)}msgid "a"\nmsgstr "ü"`;
  expect(() => german(Buffer.from(text, 'latin1'))).toThrow(message);
});

const formula = (text) => header(`Plural-Forms: nplurals=2; plural=${text};`);

test.each([
  ['msgid "a"\nmsgstr "b', 2, 8, 'no closing quote'],
  ['msgid "a"\nmsgstr "say "hi""', 2, 14, 'double quotes'],
  ['msgid "a"\nmsgstr "C:\\dir"', 2, 11, 'not an escape'],
  ['msgid "a"\nmsgstr "\\374"', 2, 9, 'not valid UTF-8'],
  ['msgid "a"\nmsgid "b"', 2, 1, 'expected msgstr'],
  ['\nmsgid "a"', 2, 1, 'ends before'],
  ['msgid "a"\nmsgstr "b"\n#~ msgid "c"\n"d"', 4, 1, 'expected msgid'],
  ['<<<<<<< HEAD', 1, 1, 'expected msgid'],
  ['msgid "a"\nmsgid_plural "b"\nmsgstr[0] ""\nmsgstr[2] ""', 4, 1, 'msgstr[1]'],
  ['msgid "a"\nmsgstr "b"\nmsgid "a"\nmsgstr "c"', 3, 1, 'another text'],
  [plural('a', 'b', 'c'), 1, 1, 'has no Plural-Forms'],
  [formula('n != 1') + plural('a'), 5, 1, 'declares 2'],
  [formula('process.exit()'), 1, 1, 'unexpected "p"'],
  [formula('(n'), 1, 1, 'ends too early'],
  [formula('n'), 1, 1, 'gives form 2'],
  [formula('n % 0'), 1, 1, 'gives form NaN'],
  [formula('('.repeat(770)), 1, 1, 'ends too early'],
  [formula('('.repeat(1e5)), 1, 1, 'longer than'],
])('names the place in broken file %#', (text, line, column, message) => {
  expect(thrown(() => german(text))).toMatchObject({
    code: 'CATALOG_INVALID',
    file: expect.stringMatching(/de\.po$/),
    line,
    column,
    message: expect.stringContaining(message),
  });
});
