import * as errors from 'plinthkit/errors';
import { getLogger } from 'plinthkit/log';
import { expect, test } from 'vitest';
import { capture } from '../log/helpers.js';

const { APIError, APIErrorSchema, describeError, NotFoundError, TooManyRequestsError } = errors;

const unpaid = () =>
  new APIError({
    status: 402,
    code: 'UNPAID',
    description: 'Pay first.',
    context: { due: new Date(0), cents: 5n },
    logMessage: 'ledger 7 is short',
    headers: { 'X-Reason': 'unpaid' },
    cause: new Error('declined'),
  });

test('its JSON is the public part, and fits the schema', () => {
  const json = JSON.parse(JSON.stringify(unpaid()));
  const context = { due: '1970-01-01T00:00:00.000Z', cents: '5' };
  expect(json).toEqual({ status: 402, code: 'UNPAID', description: 'Pay first.', context });
  expect(APIErrorSchema.parse(json)).toEqual(json);
  expect(APIErrorSchema.safeParse({ ...json, status: 200 }).success).toBe(false);
  expect(describeError(unpaid())).toEqual({
    status: 402,
    code: 'UNPAID',
    message: 'Pay first.',
    retryable: false,
    context,
    headers: { 'x-reason': 'unpaid' },
  });
});

test('the log message is logged, and is in nothing that may be sent', () => {
  const log = capture();
  const error = unpaid();
  getLogger().error(error);
  expect(log.lines()[0].err).toMatchObject({
    logMessage: 'ledger 7 is short',
    cause: { message: 'declined' },
  });
  const carriers = [error, new Error('outer', { cause: error }), { error }];
  const sent = carriers.map((each) => [
    describeError(each, { debug: true }),
    errors.safeSerialize(each),
    errors.formatStack(each),
    new NotFoundError('No.', { context: { each } }),
    each,
  ]);
  expect(JSON.stringify([sent, error.stack])).not.toContain('ledger');
});

test.each([
  ['BadRequestError', 400, 'BAD_REQUEST'],
  ['UnauthorizedError', 401, 'UNAUTHORIZED'],
  ['ForbiddenError', 403, 'FORBIDDEN'],
  ['NotFoundError', 404, 'NOT_FOUND'],
  ['ConflictError', 409, 'CONFLICT'],
  ['UnprocessableError', 422, 'UNPROCESSABLE'],
  ['TooManyRequestsError', 429, 'TOO_MANY_REQUESTS'],
])('%s is a %i', (name, status, code) => {
  const StatusError = Reflect.get(errors, name);
  const error = new StatusError();
  expect(error).toBeInstanceOf(errors.KitError);
  expect(error).toMatchObject({ name, retryable: status === 429 });
  expect(error.toJSON()).toStrictEqual({ status, code, description: expect.stringMatching(/\w/) });
  const own = new StatusError('Own.', { code: 'OWN', retryable: true });
  expect(describeError(own)).toEqual({ status, code: 'OWN', message: 'Own.', retryable: true });
});

test.each([
  [0, '0'],
  [1001, '2'],
  ['30d', '2592000'],
])('retryAfter %s is sent as %s seconds', (retryAfter, seconds) => {
  const error = new TooManyRequestsError(undefined, { retryAfter, headers: { a: 'b' } });
  expect(describeError(error).headers).toEqual({ a: 'b', 'retry-after': seconds });
});

test('the context is copied when it is given', () => {
  const context = { ids: [1] };
  const error = new NotFoundError('No.', { context });
  context.ids.push(2);
  expect(error.context).toEqual({ ids: [1] });
});

test.each([
  ['status', () => new APIError({})],
  ['status', () => new APIError({ status: 200 })],
  ['code', () => new APIError({ status: 400, code: '' })],
  ['status', () => new NotFoundError('No.', { status: 410 })],
  ['description', () => new NotFoundError({ code: 'GONE' })],
  ['context', () => new NotFoundError('No.', { context: [] })],
  ['headers.a', () => new NotFoundError('No.', { headers: { a: 'b\r\nc: d' } })],
  ['retryAfter', () => new TooManyRequestsError('No.', { retryAfter: 'soon' })],
])('a bad %s is named', (option, make) => {
  expect(make).toThrow(expect.objectContaining({ code: 'INVALID_OPTION', option }));
});
