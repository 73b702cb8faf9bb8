import { expect, test } from 'vitest';
import { loaded, thrown, watched } from './helpers.js';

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

const COUNTS = [0, 1, 2, 5];
const textsOf = (translator) =>
  COUNTS.map((count) => translator.t('{count} file', { count }, { locale: 'de' })).join('');
const forms = (value) => header(`Plural-Forms: ${value}`);
const abc = plural('a', 'b', 'c');

// The texts are those that msgfmt and ngettext give.
test.each([
  ['more forms', formula('n > 1') + abc, 'aabb', { line: 5, forms: 3, expected: 2 }],
  ['fewer forms', forms('nplurals=3; plural=n%3') + plural('a', 'b'), 'abaa', { forms: 2 }],
  ['no header', abc, 'babb', { line: 1, expected: 2 }],
  [
    'a form past the last',
    formula('n') + abc,
    'abaa',
    { problem: 'It gives form 2 of 2 for n = 2.' },
  ],
  ['code', formula('process.exit()') + abc, 'babb', { problem: 'It has an unexpected "p".' }],
  ['an open bracket', formula('('.repeat(770)) + abc, 'babb', { problem: 'It ends too early.' }],
  ['no formula', forms('nplurals=1;') + abc, 'babb', { line: 1 }],
  ['no forms', forms('nplurals=0; plural=0;') + abc, 'aaaa', { line: 1 }],
])('a file with %s reads as in gettext, with a warning', (_name, text, texts, fields) => {
  const { translator, lines } = watched({ 'de.po': text });
  expect(textsOf(translator)).toBe(texts);
  expect(lines).toMatchObject([{ file: expect.stringMatching(/de\.po$/), ...fields }]);
});

test('a formula that divides by zero gives the first form', () => {
  const { translator, lines } = watched({ 'de.po': formula('n % 0') + plural('a', 'b') });
  expect([textsOf(translator), lines.length]).toEqual(['aaaa', 1]);
});

test.each([
  forms('plural=n%3; nplurals=3;') + abc,
  forms('nplurals=3, plural=n%3; and more') + abc,
  header('Language: dePlural-Forms: nplurals=3; plural=n%3;') + abc,
  abc + forms('nplurals=3; plural=n%3;'),
  `domain "shop"\n${forms('nplurals=3; plural=n%3;')}${abc}`,
  (forms('nplurals=3; plural=n%3;') + abc).replaceAll('\n', ' '),
  (forms('nplurals=3; plural=n%3;') + abc).replaceAll(' "', '\n"').replace('[1]', ' [ 01 ]'),
])('odd but valid file %# reads with no warning', (text) => {
  const { translator, lines } = watched({ 'de.po': text });
  expect([textsOf(translator), lines]).toEqual(['abcc', []]);
});

test.each([
  ['msgid"a"msgstr"b"', 'b'],
  ['msgid "a"\nmsgstr "b\\\nc"', 'bc'],
  ['msgid "a"\nmsgstr "\\303"\n"\\274"', 'ü'],
  ['msgid "a"\nmsgstr "\\x0041" "b\\0c"', 'Ab'],
  ['#, c-format fuzzy\nmsgid "a"\nmsgstr "b"', 'a'],
  ['msgid "z"\nmsgstr "y" #, fuzzy\nmsgid "a"\nmsgstr "b"', 'a'],
  [`# Jürgen\n${header('Last-Translator: Jürgen')}msgid "a"\nmsgstr "b"`, 'b'],
  [
    'msgid ""\nmsgstr "Content-Type: text/plain; "\n"charset=latin1\\n"\nmsgid "a"\nmsgstr "ü"',
    'ü',
  ],
])('%j in Latin-1 gives %j', (text, expected) => {
  expect(german(Buffer.from(text, 'latin1')).t('a')).toBe(expected);
});

test('an entry whose first form is empty is not translated, and a spare form may be empty', () => {
  expect(german(plural('', 'b')).t('{count} file', { count: 2 })).toBe('2 files');
  expect(watched({ 'de.po': plural('a', 'b', '') }).translator.missingKeys()).toEqual({});
});

test('two domains may share an entry, and a different text is a warning', () => {
  const files = (text) => ({
    'de/LC_MESSAGES/shop.po': `${plural('a', 'b')}msgid "Open"\nmsgstr "Offen"`,
    'de/LC_MESSAGES/till.po': `${plural('a', 'b')}msgid "Open"\nmsgstr "${text}"`,
  });
  expect(watched(files('Offen')).lines).toEqual([]);
  const { translator, lines } = watched(files('Öffnen'), { defaultLocale: 'de' });
  expect(translator.t('Open')).toBe('Offen');
  expect(lines).toMatchObject([{ key: 'Open', line: 5, used: expect.stringContaining('shop.po') }]);
  const apart = translator.with({ namespaces: true });
  expect(apart.t('till.Open')).toBe('Öffnen');
  expect(apart.with({ defaultLocale: 'en' }).t('till.Open')).toBe('Open');
});
