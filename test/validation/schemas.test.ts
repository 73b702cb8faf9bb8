import { Translator } from 'plinthkit/i18n';
import {
  listIssues,
  passwordSchema,
  slugSchema,
  strongPasswordSchema,
  usernameSchema,
} from 'plinthkit/validation';
import { expect, test } from 'vitest';
import * as z from 'zod';

function codes(schema, input) {
  const { error, data } = schema.safeParse(input);
  if (!error) expect(data).toBe(input);
  return error ? listIssues(error).map(({ code }) => code) : [];
}

test.each([
  [' 234567 ', {}, []],
  ['😀'.repeat(4), {}, ['too_small']],
  ['😀'.repeat(128), {}, []],
  ['😀'.repeat(129), {}, ['too_big']],
  ['e\u0301'.repeat(7), {}, ['too_small']],
  ['e\u0301'.repeat(8), { max: 8 }, []],
  ['abcd', { min: 4, digit: true }, ['password_digit']],
  [12345678, {}, ['invalid_type']],
])('password %#', (input, options, expected) => {
  expect(codes(passwordSchema(options), input)).toEqual(expected);
});

test('a strong password lists all that it lacks, in any script', () => {
  expect(codes(strongPasswordSchema(), 'a b')).toEqual([
    'too_small',
    'password_uppercase',
    'password_digit',
    'password_symbol',
  ]);
  expect(codes(strongPasswordSchema(), 'Пароль-номер-1')).toEqual([]);
  expect(codes(strongPasswordSchema({ symbol: false }), 'ABCDEFGHIJK1')).toEqual([
    'password_lowercase',
  ]);
  expect(codes(strongPasswordSchema(), 'a'.repeat(1e7))).toEqual(['too_big']);
});

test.each([
  ['Ada_L.9', {}, []],
  ['ab', {}, ['too_small']],
  ['аda', {}, ['username_characters']],
  ['ada\n', {}, ['username_characters']],
  ['ada.', {}, ['username_edges']],
  ['a-b', { punctuation: '' }, ['username_characters']],
  ['a]b', { punctuation: '^]' }, []],
  ['ADMIN', { reserved: ['Admin'] }, ['username_reserved']],
])('username %j', (input, options, expected) => {
  expect(codes(usernameSchema(options), input)).toEqual(expected);
});

test('slugs', () => {
  expect(codes(slugSchema(), 'sale-2030')).toEqual([]);
  expect(codes(slugSchema({ separator: '_' }), 'a_b')).toEqual([]);
  expect(codes(slugSchema(), '')).toEqual(['too_small']);
  for (const bad of ['A', '-a', 'a-', 'a--b', 'a_b', 'a\n', 'é']) {
    expect(codes(slugSchema(), bad)).toEqual(['slug_format']);
  }
});

test('messages are English under a plain parse, and can be overridden', () => {
  const { error } = passwordSchema({ digit: true, symbol: true }).safeParse('a');
  expect(error.issues[0].message).toBe('Password must have at least 8 characters');
  expect(listIssues(error, { locale: 'en-GB' })[0].message).toBe(error.issues[0].message);
  const translator = new Translator({
    catalogs: { de: { validation: { password: { digit: 'Eine Ziffer fehlt' } } } },
  });
  expect(listIssues(error, { translator, locale: 'de' }).map(({ message }) => message)).toEqual([
    'Zu klein: erwartet, dass string >=8 Zeichen hat',
    'Eine Ziffer fehlt',
    'Password must contain a symbol',
  ]);
  const own = translator.catalogs({ de: { 'validation.password.too_short': 'Ab {count}' } });
  expect(listIssues(error, { translator: own, locale: 'de' })[0].message).toBe('Ab 8');
});

test('the lengths reach a JSON Schema', () => {
  expect(z.toJSONSchema(passwordSchema())).toMatchObject({ minLength: 8, maxLength: 128 });
});

test('refuses bad options', () => {
  expect(() => passwordSchema({ min: 200 })).toThrow('"min"');
  expect(() => passwordSchema({ digits: true })).toThrow('"digits"');
  expect(() => usernameSchema({ punctuation: 'a' })).toThrow('"punctuation"');
  expect(() => slugSchema({ separator: '/' })).toThrow('"separator"');
});
