import { Retry, timeout, waitFor } from 'plinthkit/flow';
import { orRaise, Protocol, parseBytes, stringEnum, typeOrRaise } from 'plinthkit/helpers';
import { slugify } from 'plinthkit/text';
import { expect, test } from 'vitest';
import { verdictOn } from './helpers.js';

const hang = () => new Promise(() => {});
const picky = new Retry({ retries: 0, onResult: () => true });

test.each([
  ['TIMED_OUT', '504 TIMEOUT retry', () => timeout(hang, 1)],
  ['WAIT_TIMEOUT', '504 TIMEOUT retry', () => waitFor(hang, { timeout: 1 })],
  ['TEXT_TOO_LONG', '422 INVALID_VALUE', () => slugify('a'.repeat(10_001))],
  ['NOT_IN_ENUM', '422 INVALID_VALUE', () => stringEnum(['red']).validate('blue')],
  ['INVALID_BYTE_SIZE', '422 INVALID_VALUE', () => parseBytes('much')],
  ['WAIT_STOPPED', '500 INTERNAL_ERROR', () => waitFor(() => false, { stopIf: () => true })],
  ['UNWANTED_RESULT', '500 INTERNAL_ERROR', () => picky.run(() => 1)],
  ['VALUE_MISSING', '500 INTERNAL_ERROR', () => orRaise(null)],
  ['WRONG_TYPE', '500 INTERNAL_ERROR', () => typeOrRaise(1, 'string')],
  ['PROTOCOL_VIOLATED', '500 INTERNAL_ERROR', () => new Protocol('Any', {}).check(null)],
])('%s is %s', async (code, verdict, work) => {
  await expect(async () => work()).rejects.toMatchObject({ code });
  expect(await verdictOn(work)).toBe(verdict);
});
