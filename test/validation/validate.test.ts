import { Translator } from 'plinthkit/i18n';
import {
  fieldError,
  fieldErrors,
  fieldMessages,
  KitError,
  listIssues,
  ValidationError,
  validate,
  validateAsync,
} from 'plinthkit/validation';
import { expect, onTestFinished, test } from 'vitest';
import * as z from 'zod';
import * as mini from 'zod/mini';
import { thrown } from '../i18n/helpers.js';

test('gives the output or throws', async () => {
  const schema = z.object({ page: z.coerce.number().min(1, 'From 1') });
  expect(validate(schema, { page: '2' })).toEqual({ page: 2 });
  const error = thrown(() => validate(schema, { page: '0' }, { source: 'query' }));
  expect(error).toBeInstanceOf(KitError);
  expect(error).toMatchObject({
    code: 'VALIDATION_FAILED',
    message: 'page: From 1',
    issues: [{ path: ['page'], message: 'From 1', code: 'too_small', source: 'query' }],
  });
  const free = z.string().refine(async (name) => name !== 'ada', 'Taken');
  expect(await validateAsync(free, 'bob')).toBe('bob');
  await expect(validateAsync(free, 'ada')).rejects.toBeInstanceOf(ValidationError);
});

test('refuses bad arguments, even for good input', () => {
  expect(() => validate({}, 1)).toThrow('"schema"');
  expect(() => validate(z.number(), 1, { lang: 'de' })).toThrow('"lang"');
});

test('words the issues of zod/mini, which loads no locale', () => {
  const { localeError } = z.config();
  onTestFinished(() => void z.config({ localeError }));
  z.config({ localeError: undefined });
  expect(() => validate(mini.string(), 1, { locale: 'de' })).toThrow('erhalten Zahl');
});

test("input that overflows zod's stack is refused, and a schema's own fault passes through", async () => {
  const tree = z.lazy(() => z.array(tree));
  const deep = JSON.parse('['.repeat(50_000) + ']'.repeat(50_000));
  expect(thrown(() => validate(tree, deep)).issues[0].code).toBe('too_complex');
  await expect(validateAsync(tree, deep)).rejects.toBeInstanceOf(ValidationError);
  const wide = z.object({ a: z.array(z.array(z.string())) });
  expect(() => validate(wide, { a: [Array(200_000).fill(0)] })).toThrow(ValidationError);
  const endless = () => !endless();
  expect(() => validate(z.any().refine(endless), 1)).toThrow(RangeError);
});

test('errors of several sources merge', () => {
  const issues = ['body', 'header'].flatMap(
    (source) => thrown(() => validate(z.email(), 'x', { source })).issues,
  );
  expect(listIssues(new ValidationError(issues), { locale: 'de' })).toMatchObject([
    { source: 'body', message: 'Ungültig: E-Mail-Adresse' },
    { source: 'header', message: 'Ungültig: E-Mail-Adresse' },
  ]);
});

const translator = new Translator({
  catalogs: { de: { stock: { one: 'Nur ein {name}', other: 'Nur {count} {name}' } } },
});

test('a field error is translated later, and its values are not expanded', () => {
  const values = { count: 2, name: '{count}' };
  const error = fieldError('items.0.amount', 'stock', values, { code: 'sold_out', source: 'body' });
  values.count = 9;
  expect(error.issues[0].path).toEqual(['items', 0, 'amount']);
  expect(listIssues(error, { translator, locale: 'de' })).toEqual([
    { source: 'body', field: 'items.0.amount', message: 'Nur 2 {count}', code: 'sold_out' },
  ]);
  expect(fieldMessages(fieldError('', 'No {name}', values))).toEqual({ '': ['No {count}'] });
});

test('several field errors', () => {
  const error = fieldErrors({
    email: 'Taken',
    name: undefined,
    amount: ['Odd', { message: 'stock', values: { count: 1, name: 'Hut' } }],
  });
  expect(fieldMessages(error, { translator, locale: 'de' })).toEqual({
    email: ['Taken'],
    amount: ['Odd', 'Nur ein Hut'],
  });
  expect(() => fieldErrors({})).toThrow('at least one message');
  expect(() => fieldErrors({ a: { text: 'x' } })).toThrow('"fields.a.text"');
  expect(() => fieldError('a')).toThrow('"message"');
});
