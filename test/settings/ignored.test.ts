import { secret } from 'plinthkit/settings';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { failure, setUp } from './helpers.js';

function warningsOf(name, where, more = {}) {
  const { settings, warnings } = setUp({ [name]: z.string().default('own'), ...more }, where);
  expect(settings.load()[name]).toBe('own');
  return warnings();
}

test.each([
  ['PORT', { file: 'port=hunter' }, 'line 1: port is ignored, and PORT is not set; rename it'],
  ['PORT', { source: { Port: 'hunter' } }, 'Port is ignored'],
  ['PORT', { file: 'PROT=hunter\nPORT=' }, 'PROT is ignored'],
  ['LOG_LEVEL', { file: 'LOG_LEVL=hunter' }, 'LOG_LEVL is ignored'],
  ['API_KEY', { file: 'APIKEY=hunter' }, 'APIKEY is ignored'],
  ['DB_URL', { file: 'DB_URI=hunter' }, 'DB_URI is ignored'],
  ['PORT', { file: 'PORT=hunter', prefix: 'SHOP_' }, 'rename it to SHOP_PORT'],
  ['DB_PASSWORD', { source: { DB_PASSWORD_FILE: 'hunter' } }, 'call .secretFiles()'],
  ['PASSWORD', { file: 'PASWORD_FILE=hunter', secretFiles: true }, 'rename it to PASSWORD_FILE'],
])('the default of %s does not win in silence over %j', (name, where, warning) => {
  const warnings = warningsOf(name, where);
  expect(warnings).toEqual([expect.stringContaining(warning)]);
  expect(warnings[0]).not.toContain('hunter');
});

test.each([
  ['REDIS_PORT', { file: 'REDIS_HOST=a' }],
  ['POOL_MIN', { file: 'POOL_MAX=1' }],
  ['URL_1', { file: 'URL_2=a\nURL=a' }],
  ['SQS_URL', { file: 'SNS_URL=a' }],
  ['HTTP_PORT', { file: 'HTTPS_PORT=1' }],
  ['MODE', { file: 'NODE=a' }],
  ['PORT', { file: 'port=\nPORT_FILE=' }],
  ['HOSTS', { source: { HOST: 'a' } }],
  ['PORT', { file: 'PORT=80\nDB_HOST=a', prefix: 'DB_' }],
])('for %s, %j is something else', (name, where) => {
  expect(warningsOf(name, where)).toEqual([]);
});

test('a declared variable is not ignored', () => {
  const more = { LOGS: z.string(), LOG_FILE: z.string() };
  expect(warningsOf('LOG', { file: 'LOGS=a\nLOG_FILE=b' }, more)).toEqual([]);
});

test('a secret that is set does not win in silence over its file', () => {
  const where = { file: 'SIGNER=dev', source: { SIGNER_FILE: '/run/secrets/signer' } };
  const { settings, warnings } = setUp({ SIGNER: secret(z.string()) }, where);
  expect(settings.load().SIGNER.reveal()).toBe('dev');
  expect(warnings()).toEqual([expect.stringContaining('SIGNER_FILE is set, but ignored')]);
});

test.each([
  [{ source: { SIGNER_FILE: 'a' } }, 'SIGNER_FILE is set, but ignored; call .secretFiles()'],
  [{ file: 'signer=a' }, '(signer is set: did you mean SIGNER?)'],
  [{ file: 'SINGER_FILE=a', secretFiles: true }, 'rename it to SIGNER_FILE'],
])('the error for a required variable names what was ignored (%#)', (where, hint) => {
  const { settings, warnings } = setUp({ SIGNER: z.string() }, where);
  expect(failure(() => settings.load()).message).toContain(hint);
  expect(warnings()).toEqual([]);
});
