import { Translator, withLocale } from 'plinthkit/i18n';
import { listIssues, validate, validationMessages } from 'plinthkit/validation';
import { expect, onTestFinished, test } from 'vitest';
import * as z from 'zod';
import { loaded, thrown } from '../i18n/helpers.js';

const say = (schema, input, options?) =>
  listIssues(schema.safeParse(input).error, options)[0].message;
const native = (schema, input, name) =>
  schema.safeParse(input, { error: z.locales[name]().localeError }).error.issues[0].message;

const cases = [
  ...[undefined, null, 1, Number.NaN, true, [], {}, 1n, new Date(), new Map()].map((input) => [
    z.string(),
    input,
  ]),
  [z.number(), 'x'],
  [z.int(), 1.5],
  [z.string().min(3), 'a'],
  [z.string().length(3), 'a'],
  [z.array(z.any()).max(0), [1]],
  [z.number().positive(), 0],
  [z.bigint().max(1n), 2n],
  [z.date().min(new Date(5)), new Date(0)],
  [z.number().multipleOf(2), 1],
  [z.email(), 'x'],
  [z.string().regex(/^a/), 'x'],
  [z.string().startsWith('a'), 'x'],
  [z.enum(['a', 'b']), 'x'],
  [z.strictObject({}), { a: 1 }],
  [z.discriminatedUnion('t', [z.object({ t: z.literal('a') })]), {}],
  [z.string().refine(() => false), 'x'],
];

test("a plain parse's error comes out as zod would have worded it, in each of its languages", () => {
  const config = { ...z.config() };
  for (const name of Object.keys(z.locales).filter((each) => each !== 'default')) {
    const locale = name.replace(/[A-Z]+/, '-$&');
    for (const [schema, input] of cases) {
      expect(say(schema, input, { locale })).toBe(native(schema, input, name));
    }
  }
  expect(z.config()).toEqual(config);
});

test.each([
  ['de_AT', 'de'],
  ['nb-NO', 'no'],
  ['zh', 'zhCN'],
  ['zh-HK', 'zhTW'],
  ['zh-Hant', 'zhTW'],
  ['zh-Hans-HK', 'zhCN'],
  ['xx', 'en'],
])('the ambient locale %s uses %s', (locale, name) => {
  expect(withLocale(locale, () => say(z.email(), 'x'))).toBe(native(z.email(), 'x', name));
});

test('a locale that the application configured in zod is translated too', () => {
  z.string();
  const { localeError } = z.config();
  onTestFinished(() => void z.config({ localeError }));
  z.config(z.locales.fr());
  expect(say(z.string(), 1)).toBe(native(z.string(), 1, 'fr'));
  expect(say(z.string(), 1, { locale: 'de' })).toBe(native(z.string(), 1, 'de'));
});

const translator = new Translator({
  catalogs: {
    en: { validation: { required: 'Needed', too_big: 'Over {maximum}' }, short: 'Under {minimum}' },
    de: {
      'validation.too_small': 'Mindestens {minimum}',
      'validation.too_small.array': { one: 'Ein Eintrag', other: '{count} Einträge' },
      short: 'Unter {minimum}',
      taken: 'Schon in {shop} vergeben',
    },
  },
});
const de = { translator, locale: 'de' };

test("an author's message is kept, and translated if it is a key", () => {
  expect(say(z.string().min(3, 'My own'), '', de)).toBe('My own');
  expect(say(z.string('Text, received wisdom'), 1, de)).toBe('Text, received wisdom');
  expect(say(z.string().min(3, 'short'), '', de)).toBe('Unter 3');
  expect(say(z.string().min(3, 'short'), '', { translator, locale: 'fr' })).toBe('Under 3');
  const taken = z.string().refine(() => false, { error: 'taken', params: { shop: 'Bonn' } });
  expect(say(taken, '', de)).toBe('Schon in Bonn vergeben');
});

test('the most specific override wins, and a strict bound is not worded as "at least"', () => {
  expect(say(z.number().min(2), 0, de)).toBe('Mindestens 2');
  expect(say(z.array(z.any()).min(1), [], de)).toBe('Ein Eintrag');
  expect(say(z.array(z.any()).min(2), [], de)).toBe('2 Einträge');
  expect(say(z.number().positive(), 0, de)).toBe(native(z.number().positive(), 0, 'de'));
});

test("zod's own language wins over an override in the default locale", () => {
  expect(say(z.string(), undefined, de)).toBe(native(z.string(), undefined, 'de'));
  expect(say(z.string(), undefined, { translator, locale: 'xx' })).toBe('Needed');
  expect(say(z.number().max(1), 2, { translator })).toBe('Over 1');
});

test('the exported messages load as a catalog and cover each kind of issue', () => {
  const json = JSON.stringify(validationMessages(), (_key, value) =>
    typeof value === 'string' ? `» ${value}` : value,
  );
  const options = { translator: loaded({ 'de.json': json }), locale: 'de' };
  for (const [schema, input] of cases) expect(say(schema, input, options)).toMatch(/^» [^{]+$/);
  expect(say(z.date().min(new Date(5)), new Date(0), options)).toBe(
    '» Must not be before 1970-01-01T00:00:00.005Z',
  );
});

test('a ValidationError is worded again for another reader', () => {
  const error = thrown(() => validate(z.string().min(3, 'short'), '', de));
  expect(error.issues).toStrictEqual([{ path: [], message: 'Unter 3', code: 'too_small' }]);
  expect(listIssues(error)[0].message).toBe('Unter 3');
  expect(withLocale('en', () => listIssues(error))[0].message).toBe('Under 3');
});

test("an override that lacks the plural form gives way to zod's message", () => {
  const partial = new Translator({
    catalogs: { de: { 'validation.too_small.string': { one: 'Ein Zeichen', other: '' } } },
  });
  const schema = z.string().min(3);
  expect(say(schema, '', { translator: partial, locale: 'de' })).toBe(native(schema, '', 'de'));
});
