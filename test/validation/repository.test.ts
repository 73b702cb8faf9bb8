import { inspect } from 'node:util';
import { Database } from 'plinthkit/database';
import { Translator, withLocale } from 'plinthkit/i18n';
import { column, defineTable, intId, json, Repository } from 'plinthkit/repository';
import { fieldMessages, listIssues } from 'plinthkit/validation';
import { afterAll, expect, test } from 'vitest';
import { z } from 'zod';
import { databaseUrl } from '../support/index.js';

const notTaken = (name, context) =>
  context.addIssue({ code: 'custom', message: 'taken', params: { name }, received: name });
const table = defineTable('people', {
  id: intId(),
  email: column(z.email()),
  name: column(z.string().superRefine(notTaken)),
  tags: json(z.array(z.string())),
});
const db = new Database({ url: databaseUrl });
afterAll(() => db.close());
const refusalOf = (values) => new Repository(db, table).create(values).catch((error) => error);

test("a repository's issues are worded for each reader, and hold none of the input", async () => {
  const error = await withLocale('fr', () => refusalOf({ email: 'hunter2', name: 'hunter2' }));
  expect(error.code).toBe('INVALID_INPUT');
  expect(error.message).toContain('"email": Invalid email address');
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain('hunter2');
  const translator = new Translator({ catalogs: { de: { taken: 'Vergeben', Required: 'Fehlt' } } });
  expect(fieldMessages(error, { locale: 'de', translator })).toEqual({
    email: ['Ungültig: E-Mail-Adresse'],
    name: ['Vergeben'],
    tags: ['Fehlt'],
  });
  expect(listIssues(error)[0].code).toBe('invalid_format');
});

test('a column with a great many issues is still invalid input', async () => {
  const error = await refusalOf({ tags: Array(150_000).fill(0) });
  expect(error.code).toBe('INVALID_INPUT');
  expect(listIssues(error).at(-1).code).toBe('too_many_issues');
});
