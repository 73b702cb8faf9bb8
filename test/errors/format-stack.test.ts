import { formatStack, NotFoundError } from 'plinthkit/errors';
import { expect, test } from 'vitest';
import { shaped } from './helpers.js';

const headlines = (error, options = {}) =>
  formatStack(error, options)
    .split('\n')
    .filter((line) => !/^ +at /.test(line));

test('shows causes and members, each under its own name', () => {
  const members = [shaped({ code: 'EPIPE', cause: 'text' }, 'a'), { token: 'hunter2', id: 1n }];
  const error = new NotFoundError('No.', { cause: new AggregateError(members) });
  expect(headlines(error)).toEqual([
    'NotFoundError [NOT_FOUND]: No.',
    'Caused by: AggregateError',
    '  [0]: Error [EPIPE]: a',
    '  Caused by: Thrown string: text',
    '  [1]: Thrown object: {"token":"[redacted]","id":"1"}',
  ]);
  expect(formatStack(error).split('\n')[1]).toMatch(/^ {4}at .*format-stack\.test\.ts/);
});

test('shows both failures of a using block', () => {
  const both = shaped({ name: 'SuppressedError', error: 1, suppressed: 2 }, '');
  expect(headlines(both).slice(1)).toEqual([
    '  While disposing: Thrown number: 1',
    '  Suppressed: Thrown number: 2',
  ]);
});

test('ends at a cycle and at its limits', () => {
  const error = new Error('a');
  error.cause = new Error('b', { cause: error });
  expect(headlines(error)).toEqual(['Error: a', 'Caused by: Error: b', 'Caused by: [shown above]']);
  expect(formatStack(error, { maxErrors: 1, maxFrames: 1 })).toMatch(
    /^Error: a\n {4}at .+\n {4}\.{3} \d+ more\n\.{3} more errors$/,
  );
});

test('a message stays text', () => {
  const text = formatStack(new Error('a\x1b[2J\n    at forged (x.js)\nCaused by: b'));
  expect(text.split('\n', 3)).toEqual([
    'Error: a\\x1B[2J',
    '  |     at forged (x.js)',
    '  | Caused by: b',
  ]);
  expect(text.match(/forged/g)).toHaveLength(1);
});

test('a message can neither break a line nor reorder it', () => {
  expect(formatStack('a\u2028b\u202ec')).toBe('Thrown string: a\\u2028b\\u202ec');
});
