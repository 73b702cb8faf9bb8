import { Translator } from 'plinthkit/i18n';
import {
  fieldError,
  fieldMessages,
  listIssues,
  passwordSchema,
  validate,
} from 'plinthkit/validation';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { thrown } from '../i18n/helpers.js';

const translator = new Translator({
  catalogs: {
    en: {
      'validation.required': 'Enter {field}',
      'validation.password.digit': '{field} needs a digit',
      short: '{field} needs {minimum} letters',
      'fields.zip': 'a postal code',
      'fields.billing.zip': 'a billing code',
      'fields.lines.price': 'a price',
      'fields.tags': 'the tags',
      'fields.tags.*': 'tag {position}',
      'fields.lines.*.count': 'a count in line {position}',
      'fields.secret': 'Your password',
    },
    de: {
      'validation.required': '{field} fehlt',
      'fields.zip': 'Die PLZ',
      'validation.input': 'Alles',
    },
  },
});
const messagesOf = (error, options) =>
  listIssues(error, { translator, ...options }).map(({ message }) => message);

test.each([
  ['zip', 'a postal code'],
  ['shipping.zip', 'a postal code'],
  ['order.billing.zip', 'a billing code'],
  ['lines.3.price', 'a price'],
  ['lines.3.count', 'a count in line 4'],
  ['tags', 'the tags'],
  ['tags.0', 'tag 1'],
  ['owner.first_name', 'first_name'],
  ['matrix.1.2', 'matrix'],
  ['', 'input'],
  ['4', 'input'],
  ['{minimum}', '{minimum}'],
  ['x'.repeat(500), `${'x'.repeat(100)}…`],
])('the label of "%s"', (path, label) => {
  expect(messagesOf(fieldError(path, '{field}', { minimum: 1 }))).toEqual([label]);
});

test("overrides, the kit's messages and a schema's own texts and keys name the field", () => {
  const schema = z.object({
    zip: z.string(),
    secret: passwordSchema({ digit: true }),
    tags: z.array(z.string().min(2, 'short')).max(5).min(2, 'Add to {field}'),
  });
  expect(messagesOf(schema.safeParse({ secret: 'abcdefgh', tags: ['a'] }).error)).toEqual([
    'Enter a postal code',
    'Your password needs a digit',
    'tag 1 needs 2 letters',
    'Add to the tags',
  ]);
});

test("the label is in each reader's language, or else in the default one", () => {
  const schema = z.object({ billing: z.object({ zip: z.string() }), secret: z.string() });
  const error = thrown(() => validate(schema, { billing: {} }, { translator }));
  expect(messagesOf(error, { locale: 'de' })).toEqual(['Die PLZ fehlt', 'Your password fehlt']);
  expect(messagesOf(schema.safeParse().error, { locale: 'de' })).toEqual(['Alles fehlt']);
  expect(translator.missingKeys().en).toEqual(['validation.input']);
});

test('no translator is needed, and a value named field wins', () => {
  expect(fieldMessages(fieldError('a.b', 'No {field}'))).toEqual({ 'a.b': ['No b'] });
  expect(messagesOf(fieldError('zip', 'No {field}', { field: 'mine' }))).toEqual(['No mine']);
});

test("a record's numeric key is shown as it is", () => {
  const schema = z.object({ lines: z.record(z.string(), z.object({ count: z.number() })) });
  const error = thrown(() => validate(schema, { lines: { 1042: {} } }));
  expect(messagesOf(error)).toEqual(['Enter a count in line 1042']);
});
