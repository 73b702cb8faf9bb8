import { parse as parseQuery } from 'node:querystring';
import { inspect } from 'node:util';
import { Translator, withLocale } from 'plinthkit/i18n';
import {
  fieldMessages,
  issueSentence,
  listIssues,
  ValidationError,
  validate,
} from 'plinthkit/validation';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { thrown } from '../i18n/helpers.js';

const errorOf = (schema, input) => schema.safeParse(input).error;
const messagesOf = (schema, input) => fieldMessages(errorOf(schema, input));

test('gives a map, a list and a sentence', () => {
  const schema = z.object({
    address: z.object({ city: z.string().min(2, 'Short.').regex(/^\D/, 'No digits.') }),
    tags: z.array(z.string('Text.')),
  });
  const error = errorOf(schema, { address: { city: '1' }, tags: [1] });
  expect(fieldMessages(error)).toEqual({
    'address.city': ['Short.', 'No digits.'],
    'tags.0': ['Text.'],
  });
  expect(listIssues(error, { source: 'body' })[2]).toStrictEqual({
    source: 'body',
    field: 'tags.0',
    message: 'Text.',
    code: 'invalid_type',
  });
  expect(issueSentence(error)).toBe('address.city: Short; address.city: No digits; tags.0: Text.');
});

test('takes anything with issues, and refuses the rest', () => {
  const issues = [
    { path: ['a', { key: 0 }], message: 'One', source: 'query' },
    { message: 'Two', code: 'too_small' },
  ];
  expect(listIssues({ issues }, { source: 'body', locale: 'de' })).toEqual([
    { source: 'query', field: 'a.0', message: 'One', code: 'custom' },
    { source: 'body', field: '', message: 'Two', code: 'too_small' },
  ]);
  expect(() => listIssues(new Error())).toThrow('"issues"');
  expect(() => listIssues({ issues: [null] })).toThrow('"issues"');
  expect(() => listIssues({ issues }, { translator: {} })).toThrow('"translator"');
});

test('fields named after prototype members are plain fields', () => {
  const issues = ['__proto__', 'constructor'].map((name) => ({ path: [name], message: 'Bad' }));
  const fields = fieldMessages({ issues });
  expect(JSON.stringify(fields)).toBe('{"__proto__":["Bad"],"constructor":["Bad"]}');
  expect(Object.getPrototypeOf(fields)).toBe(Object.prototype);
});

test('a union reports the option that was meant', () => {
  const card = z.object({ type: z.literal('card'), number: z.string('Number') });
  const bank = z.object({ type: z.literal('bank'), iban: z.string('IBAN') });
  const schema = z.object({ pay: z.union([z.null(), z.union([card, z.string()]), bank]) });
  expect(messagesOf(schema, { pay: { type: 'card' } })).toEqual({ 'pay.number': ['Number'] });
  expect(messagesOf(schema, { pay: { type: 'bank' } })).toEqual({ 'pay.iban': ['IBAN'] });
  expect(messagesOf(schema, { pay: { type: 'cash' } })).toEqual({ pay: ['Invalid input'] });
  expect(messagesOf(z.union([card, bank], 'Mine'), { type: 'card' })).toEqual({ '': ['Mine'] });
});

test('a union that fits nothing lists what it allows', () => {
  expect(messagesOf(z.union([z.string(), z.number()]), true)).toEqual({
    '': ['Invalid input: expected string | number, received boolean'],
  });
  expect(messagesOf(z.union([z.literal('a'), z.literal('b')]), 'c')).toEqual({
    '': ['Invalid option: expected one of "a"|"b"'],
  });
});

test('issues of keys and elements come to the top', () => {
  const record = errorOf(z.object({ to: z.record(z.email(), z.number()) }), { to: { x: 1 } });
  expect(listIssues(record, { locale: 'de' })).toEqual([
    {
      field: 'to.x',
      message: 'Ungültiger Schlüssel in record: Ungültig: E-Mail-Adresse',
      code: 'invalid_key',
    },
  ]);
  const map = z.map(z.object({}), z.object({ n: z.number('Number') }));
  expect(messagesOf(map, new Map([[{}, {}]]))).toEqual({ n: ['Number'] });
  expect(messagesOf(z.strictObject({}), { a: 1, b: 2 })).toEqual({
    a: ['Unrecognized key: "a"'],
    b: ['Unrecognized key: "b"'],
  });
});

test('no value of the input is echoed', () => {
  const schema = z.object({ a: z.email(), b: z.enum(['x']), c: z.number(), d: z.string() });
  const d = Object.assign(parseQuery(''), { constructor: { name: 'hunter2' } });
  const input = { a: 'hunter2', b: 'hunter2', c: 'hunter2', d };
  const translator = new Translator({
    catalogs: { fr: { 'validation.invalid_type': '{input} {received}' } },
  });
  const reported = schema.safeParse(input, { reportInput: true }).error;
  for (const locale of ['en', 'de', 'fr']) {
    const options = { locale, translator };
    const results = [listIssues(reported, options), thrown(() => validate(schema, input, options))];
    expect(results[0]).toHaveLength(4);
    expect(inspect(results, { depth: null, showHidden: true })).not.toContain('hunter2');
  }
});

test('caps the issues, also when an error is listed again', () => {
  const listOf = (length) => errorOf(z.array(z.string()), Array(length).fill(0));
  expect(listIssues(listOf(100)).at(-1).field).toBe('99');
  const keys = Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [`k${index}`, 1]));
  for (const zodError of [listOf(5000), errorOf(z.strictObject({}), keys)]) {
    const error = new ValidationError(zodError.issues);
    const issues = withLocale('de', () => listIssues(error));
    expect(issues).toHaveLength(101);
    expect(issues[100]).toMatchObject({ field: '', code: 'too_many_issues' });
    expect(error.message.length).toBeLessThan(400);
  }
});

test("a client's field name is cut short, and cannot start a line of a log", () => {
  const input = { ['k'.repeat(1e5)]: 1, 'a\nERROR forged': 1 };
  const error = thrown(() => validate(z.strictObject({}), input));
  expect(JSON.stringify(listIssues(error)).length).toBeLessThan(500);
  expect(error.message).not.toContain('\n');
  expect(issueSentence(error)).not.toContain('\n');
});
