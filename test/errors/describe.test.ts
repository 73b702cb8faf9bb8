import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describeError, errorDescriber, KitError, NotFoundError } from 'plinthkit/errors';
import { AppSettings } from 'plinthkit/settings';
import { ValidationError } from 'plinthkit/validation';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { runScript } from '../support/index.js';
import { awkwardValues, shaped, thrownBy, verdict } from './helpers.js';

const INTERNAL = {
  status: 500,
  code: 'INTERNAL_ERROR',
  message: 'An internal error occurred.',
  retryable: false,
};
const zodError = z
  .object({ tags: z.array(z.string()) })
  .safeParse({ tags: [7] }, { reportInput: true }).error;

describe('a fault of the service', () => {
  test.each([
    ['a TypeError', () => null.field],
    ['a SyntaxError', () => JSON.parse('{private')],
    ['a URIError', () => decodeURIComponent('%')],
    ['a missing file', () => readFileSync(new URL('missing', import.meta.url))],
    ['missing settings', () => new AppSettings({ PORT: z.number() }).source({}).load()],
    ['a mere status', () => Promise.reject(shaped({ status: 404, statusCode: 404 }))],
    ['a borrowed code', () => Promise.reject(shaped({ code: 'ROW_NOT_FOUND' }))],
    ["an upstream's error body", () => Promise.reject(new NotFoundError('private').toJSON())],
    ['a wrapped zod error', () => Promise.reject(new Error('config', { cause: zodError }))],
  ])('%s reveals nothing', async (_name, work) => {
    expect(describeError(await thrownBy(work))).toStrictEqual(INTERNAL);
  });

  test.each([
    ...['INVALID_OPTION', 'INVALID_DECORATOR_TARGET', 'MISSING_DEPENDENCY', 'INVALID_SETTINGS'],
    ...['FILE_NOT_FOUND', 'FILE_IS_FOLDER', 'FILE_UNREADABLE', 'FILE_TOO_LARGE'],
    ...['FILE_UNDECODABLE', 'UNSERIALIZABLE_VALUE', 'UNREADABLE_DATA', 'SCHEMA_MISMATCH'],
    ...['CACHE_BAD_KEY', 'CACHE_NAME_TAKEN', 'CACHE_RECURSION', 'REDIS_MISUSE', 'INVALID_ROW'],
    ...['QUERY_FAILED', 'READ_ONLY_VIOLATION', 'SESSION_ENDED', 'SESSION_MISUSED'],
    ...['SESSION_ABORTED', 'HTTP_NOT_SENT', 'HTTP_STREAM_CLOSED', 'A_CODE_OF_THE_FUTURE'],
    ...['SCOPE_ENDED', 'ONCE_REENTERED'],
  ])("the kit's %s is a 500, whatever caused it", (code) => {
    expect(describeError(new KitError(code, 'private', { cause: zodError }))).toEqual(INTERNAL);
  });

  test('debug adds the real message and stack, without credentials', () => {
    const error = new TypeError('outer', { cause: new Error('postgres://app:hunter2@db/shop') });
    const { debug, ...rest } = describeError(error, { debug: true });
    expect(rest).toEqual(INTERNAL);
    expect(debug).toMatchObject({ name: 'TypeError', message: 'outer' });
    expect(debug.stack).toContain('Caused by: Error: postgres://app:[redacted]@db/shop');
  });
});

test('validation failures are a 422 with only the path, message and source of each issue', () => {
  expect(describeError(zodError)).toMatchObject({ status: 422, code: 'VALIDATION_FAILED' });
  expect(describeError(zodError).issues).toStrictEqual([
    { path: ['tags', 0], message: zodError.issues[0].message },
  ]);
  expect(verdict(mini.string().safeParse(1).error)).toBe('422 VALIDATION_FAILED');
  const own = new ValidationError([{ path: ['tags', 0], message: 'Taken' }], { source: 'query' });
  expect(describeError(own).issues).toStrictEqual([
    { path: ['tags', 0], message: 'Taken', source: 'query' },
  ]);
  const issues = [{ path: 'address.city', message: 'Required', source: 'body', input: 'x' }];
  const error = Object.assign(new KitError('VALIDATION_FAILED', 'private'), { issues });
  expect(describeError(error).issues).toStrictEqual([
    { path: ['address', 'city'], message: 'Required', source: 'body' },
  ]);
});

test('a wrapper takes after an outage, and stops at the first error that is known', () => {
  const wrap = (cause) => new Error('Could not save', { cause });
  const refused = shaped({ code: 'ECONNREFUSED' });
  expect(verdict(wrap(wrap(refused)))).toBe('503 SERVICE_UNAVAILABLE retry');
  const unknown = new KitError('COMMIT_UNKNOWN', '', { cause: refused });
  expect(verdict(wrap(unknown))).toBe('500 OUTCOME_UNKNOWN');
  expect(verdict(wrap(new NotFoundError('No.', { cause: refused })))).toBe('500 INTERNAL_ERROR');
});

describe('rules', () => {
  test("the first result wins, also over the kit's own, and only for that call", () => {
    const rules = [() => undefined, () => ({ status: 410, code: 'GONE' }), () => ({ status: 400 })];
    const error = new NotFoundError('No.', { context: { id: 1 } });
    const gone = { status: 410, code: 'GONE', message: 'Gone.', retryable: false };
    expect(describeError(error, { rules })).toStrictEqual(gone);
    expect(verdict(error)).toBe('404 NOT_FOUND');
  });

  test('what a rule leaves out is filled in', () => {
    const refused = shaped({ code: 'ECONNREFUSED' });
    const rules = [() => ({ retryable: false, code: undefined })];
    expect(verdict(refused, { rules })).toBe('503 SERVICE_UNAVAILABLE');
    expect(describeError(zodError, { rules: [() => ({ status: 400 })] })).toMatchObject({
      code: 'BAD_REQUEST',
      issues: [{ path: ['tags', 0] }],
    });
    expect(describeError(zodError, { rules: [() => ({ status: 500 })] })).toStrictEqual(INTERNAL);
  });

  test('errorDescriber copies and checks its options once', () => {
    const rules = [() => ({ status: 409 })];
    const bound = errorDescriber({ rules });
    rules.pop();
    expect(bound('anything').code).toBe('CONFLICT');
    expect(() => errorDescriber({ rules: [1] })).toThrow('"rules[0]"');
  });

  test('a broken rule or option is reported, and the error is still described', async () => {
    const { stdout, stderr } = await runScript(
      new URL('fixtures/broken-rules.ts', import.meta.url).pathname,
    );
    expect(JSON.parse(stdout)).toEqual([{ ...INTERNAL, code: 'LAST' }, INTERNAL]);
    expect(stderr).toContain('An error rule failed and was skipped');
    expect(stderr).toMatch(/debug.*expected true or false/);
  });
});

test('whatever is thrown gives a 500 that can be written as JSON', () => {
  const check = (value) => {
    const { debug, ...rest } = JSON.parse(JSON.stringify(describeError(value, { debug: true })));
    expect(rest).toEqual(INTERNAL);
    expect(debug.stack).not.toBe('');
  };
  for (const value of awkwardValues()) {
    check(value);
    check(new Error('outer', { cause: value }));
  }
  fc.assert(fc.property(fc.anything({ withBigInt: true, withMap: true }), check), { seed: 7 });
});

test('a client cannot make the issues many or their names long', () => {
  const schema = z.record(z.string(), z.array(z.string()));
  const errorOf = (length) => schema.safeParse({ ['k'.repeat(500)]: Array(length).fill(0) }).error;
  const name = `${'k'.repeat(100)}…`;
  expect(describeError(errorOf(100)).issues.at(-1).path).toEqual([name, 99]);
  const own = new ValidationError(errorOf(500).issues);
  expect(own.issues[0].path).toEqual([name, 0]);
  for (const error of [errorOf(500), own]) {
    expect(describeError(error).issues.slice(99)).toEqual([
      { path: [name, 99], message: own.issues[99].message },
      { path: [], message: own.issues[100].message },
    ]);
  }
});

test('the fields that a subclass sets itself are checked too', () => {
  class NoOrder extends NotFoundError {
    context = { id: 7n };
  }
  class BadHeader extends NotFoundError {
    headers = { link: 'a\r\nb' };
  }
  expect(describeError(new NoOrder()).context).toEqual({ id: '7' });
  expect(describeError(new BadHeader())).toEqual(INTERNAL);
});
