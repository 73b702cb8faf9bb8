import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Translator } from 'plinthkit/i18n';
import { listIssues, validationMessages } from 'plinthkit/validation';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { recordingLogger } from '../support/index.js';
import { folderWith, loaded, watched } from './helpers.js';

const OPTIONS = { syntax: 'i18next', namespaces: true };
const json = (files) =>
  Object.fromEntries(
    Object.entries(files).map(([name, texts]) => [`${name}.json`, JSON.stringify(texts)]),
  );

const files = json({
  'en/translation': { brand: 'Plinth', 'Note: {{what}}': 'Mind {{what}}' },
  'en/admin/users': { title: 'Users' },
  'en/shop': {
    hello: '{{name}}, {{- name}}, {{ user.name }}, {{absent}}',
    price: '{{n, currency(EUR)}} / {{n, number(minimumFractionDigits: 2)}}',
    paid: '{{n, currency}}',
    when: '{{day, datetime(dateStyle: long; timeZone: UTC)}}, {{n, relativetime(week)}}',
    guests: '{{names, list(type: disjunction)}}',
    cup_zero: 'no cups',
    cup_one: 'a cup',
    cup_other: '{{count}} cups',
    cup_tea_one: 'a teacup',
    cup_tea_other: '{{count}} teacups',
    bag: 'a bag',
    bag_other: 'bags',
    place_ordinal_one: '{{count}}st',
    place_ordinal_two: '{{count}}nd',
    place_ordinal_other: '{{count}}th',
    order: '$t(cup, {"count": {{n}} }) from $t(brand) for $t(admin/users:title)',
    step: '$t(steps.{{n}})',
    steps: ['Choose', { last: 'Pay' }],
    limit: 5,
    unit: '',
  },
  'fr/shop': { cup_one: '{{count}} tasse', cup_other: '{{count}} tasses', limit: '' },
});

test.each([
  [
    'shop.hello',
    { name: '$t(brand)', user: { name: '{{name}}' } },
    '$t(brand), $t(brand), {{name}}, {{absent}}',
  ],
  ['shop:price', { n: 1234.5 }, '€1,234.50 / 1,234.50'],
  ['shop:paid', { n: 3, currency: 'USD' }, '$3.00'],
  ['shop:paid', { n: 3, formatParams: { n: { currency: 'JPY' } } }, '¥3'],
  ['shop:when', { day: new Date(0), n: -2 }, 'January 1, 1970, 2 weeks ago'],
  ['shop:guests', { names: ['Ada', 'Sam'] }, 'Ada or Sam'],
  ['shop:cup', { count: 0 }, 'no cups'],
  ['shop:cup', { count: 1, context: 'tea' }, 'a teacup'],
  ['shop:cup', { count: 2, context: 'coffee' }, '2 cups'],
  ['shop:cup', {}, '{{count}} cups'],
  ['shop:bag', { count: 1 }, 'a bag'],
  ['shop:bag', { count: 2 }, 'bags'],
  ['shop:place', { count: 22, ordinal: true }, '22nd'],
  ['shop:place', { count: 11, ordinal: true }, '11th'],
  ['shop:order', { n: 1 }, 'a cup from Plinth for Users'],
  ['shop:step', { n: 0 }, 'Choose'],
  ['shop:steps.1.last', {}, 'Pay'],
  ['shop:unit', {}, ''],
  ['brand', {}, 'Plinth'],
  ['Note: {{what}}', { what: 'the gap' }, 'Mind the gap'],
  ['absent', { defaultValue: 'Hi {{name}}', name: 'Ada' }, 'Hi Ada'],
])('%s with %j is %j', (key, values, text) => {
  const { translator, lines } = watched(files, OPTIONS);
  expect([translator.t(key, values), lines]).toEqual([text, []]);
});

test('an absent form takes _other, an empty text falls back, and formats follow the reader', () => {
  const { t } = loaded(files, OPTIONS);
  const french = (key, values) => t(key, values, { locale: 'fr-FR' });
  expect(french('shop.cup', { count: 1e6 })).toBe('1000000 tasses');
  expect(french('shop.limit')).toBe('5');
  expect(french('shop.guests', { names: ['A', 'B'] })).toBe('A ou B');
});

test('has and missingKeys count the forms of a key as one key', () => {
  const { has, missingKeys } = loaded(
    json({
      'en/a': { n_one: '1', n_other: '2', m_one: '1', m_other: '2' },
      'ru/a': { n_one: '1', n_few: '2', n_many: '5', m_one: '1', m_other: '' },
      'ja/a': { n_other: '2', m_other: '2' },
    }),
    OPTIONS,
  );
  expect([has('a:n'), missingKeys()]).toEqual([true, { ru: ['a.m'] }]);
});

test.each([
  [{ a: '{{x, uppercase}}' }, { x: 'b' }, 'b', 'format'],
  [{ a: '{{x, currency}}' }, { x: 1 }, '1', 'format'],
  [{ a: '$t(b)' }, {}, '$t(b)', '$t()'],
  [{ a: '$t(a)' }, {}, '$t(a)', '$t()'],
  [
    { a: '$t(b, {"count": {{x}} })', b: 'B' },
    { x: '1, "context": "c"' },
    '$t(b, {"count": {{x}} })',
    '$t()',
  ],
  [{ a: 'one', a_plural: 'more' }, { count: 2 }, 'one', 'JSON v3'],
  [{ a: ['x'] }, {}, 'a', 'a list'],
  [{ a: 'A' }, { lng: 'de' }, 'A', 'not supported'],
  [{ a: '{x}' }, { x: 1 }, '{x}', 'single braces'],
  [{ a: '<b>{{x}}</b>' }, { x: '<i>' }, '<b><i></b>', 'escapes nothing'],
])('%j with %j gets a warning', (en, values, text, warning) => {
  const logger = recordingLogger();
  expect(new Translator({ catalogs: { en }, syntax: 'i18next', logger }).t('a', values)).toBe(text);
  expect(logger.lines).toMatchObject([{ key: 'a', message: expect.stringContaining(warning) }]);
});

test('nesting that multiplies ends', () => {
  const levels = Array.from({ length: 30 }, (_, n) => [`k${n}`, `$t(k${n + 1})`.repeat(3)]);
  const { translator, lines } = watched(json({ en: Object.fromEntries(levels) }), OPTIONS);
  expect(translator.t('k0').length).toBeLessThan(3000);
  expect(lines).toHaveLength(1);
});

test.each([
  [{ a: 'Hi {{name}}' }, "syntax: 'i18next'"],
  [{ a: '$t(b)' }, "syntax: 'i18next'"],
  [{ a_one: 'One', a_other: 'More' }, "syntax: 'i18next'"],
  [{ a: '{n, plural, other {#}}' }, 'ICU'],
])('%j is a warning until a syntax is chosen', (en, warning) => {
  expect(watched(json({ en })).lines).toMatchObject([
    { file: expect.stringContaining('en.json'), message: expect.stringContaining(warning) },
  ]);
  expect(watched(json({ en }), { syntax: 'plain' }).lines).toEqual([]);
});

test('ordinary keys are no warning, and a list says which option it needs', () => {
  expect(
    watched(json({ en: { reason_late: 'Late', reason_other: '{"a":{"b":1}}' } })).lines,
  ).toEqual([]);
  expect(() => loaded(json({ en: { a: ['x'] } }))).toThrow("syntax: 'i18next'");
});

test('files that look like namespaces are a warning until that option is set', () => {
  const two = json({ 'en/home': { a: 'A' }, 'en/cart': { b: 'B' } });
  const warning = [{ message: expect.stringContaining('namespaces: true') }];
  expect(watched(two, { syntax: 'i18next' }).lines).toMatchObject(warning);
  expect(watched(two, { syntax: 'i18next', namespaces: false }).lines).toEqual([]);
  const { translator, lines } = watched(two);
  expect([translator.t('b'), lines.length]).toEqual(['B', 0]);
  translator.t('cart.b');
  expect(lines).toMatchObject(warning);
});

test('a reload reaches a variant that reads the folder in another way', () => {
  const folder = folderWith(json({ 'en/cart': { a: 'old' } }));
  const base = new Translator({ folder });
  const variant = base.with(OPTIONS).load();
  writeFileSync(join(folder, 'en/cart.json'), '{"a":"new"}');
  base.reload();
  expect([base.t('a'), variant.t('cart.a')]).toEqual(['new', 'new']);
});

test('validation messages come from validation.json', () => {
  const { error } = z.object({ name: z.string().min(2) }).safeParse({ name: '' });
  const messageFrom = (texts, options) =>
    listIssues(error, { translator: loaded(json({ 'en/validation': texts }), options) })[0].message;
  const too_small = { string_one: 'One', string_other: '{{field}}: {{minimum}} or more' };
  expect(messageFrom({ too_small }, OPTIONS)).toBe('name: 2 or more');
  expect(messageFrom(validationMessages(), { namespaces: true })).toContain(
    'at least 2 characters',
  );
});

test('a key of translation.json is not hidden by a namespace of the same name', () => {
  const texts = { 'en/translation': { cart: { title: 'Header' } }, 'en/cart': { title: 'Page' } };
  const { t } = loaded(json(texts), OPTIONS);
  expect([t('cart.title'), t('cart:title')]).toEqual(['Header', 'Page']);
});

test('a key without its namespace gets a warning that names the namespace', () => {
  const { translator, lines } = watched(json({ 'en/common': { ok: 'OK' } }), OPTIONS);
  expect(translator.t('ok')).toBe('ok');
  expect(lines).toMatchObject([{ key: 'ok', namespace: 'common' }]);
});

test('a default value has plural forms', () => {
  const { t } = new Translator({ syntax: 'i18next' });
  const forms = { defaultValue_one: 'a cup', defaultValue_other: '{{count}} cups' };
  expect([1, 2].map((count) => t('cup', { count, ...forms }))).toEqual(['a cup', '2 cups']);
});
