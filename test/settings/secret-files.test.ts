import { join } from 'node:path';
import { inspect } from 'node:util';
import { secret } from 'plinthkit/settings';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { failure, secretFile, setUp, temporaryFolder } from './helpers.js';

const withFile = (path, schema = secret(z.string())) =>
  setUp({ SIGNER: schema }, { source: { SIGNER_FILE: path }, secretFiles: true });

test.each([
  ['tea', 'tea', []],
  ['tea\n', 'tea', []],
  ['\uFEFFtea\r\n', 'tea', []],
  [Buffer.from('\uFEFFtea\r\n', 'utf16le'), 'tea', []],
  ['$A # \\n\n', '$A # \\n', []],
  ['one\ntwo\n', 'one\ntwo', []],
  ['tea\n\n', 'tea\n', ['line break']],
  ['"tea"\n', '"tea"', ['is in quotes']],
])('a file with %j gives %j', (content, value, causes) => {
  const { settings, warnings } = withFile(secretFile(content));
  expect(settings.expand().load().SIGNER.reveal()).toBe(value);
  expect(warnings()).toEqual(causes.map((cause) => expect.stringContaining(cause)));
});

test('an empty file is named, whether or not the field has a default', () => {
  const { settings, warnings } = withFile(secretFile('\n'));
  expect(failure(() => settings.load()).message).toContain('SIGNER_FILE names an empty file');
  expect(settings.extend({ SIGNER: z.string().default('dev') }).load().SIGNER).toBe('dev');
  expect(warnings()).toEqual([expect.stringContaining('SIGNER_FILE names an empty file')]);
});

test('both variables may not be set, but one may be blank', () => {
  const source = { SIGNER_FILE: secretFile('file') };
  const load = (file, more) =>
    setUp({ SIGNER: z.string() }, { file, source: { ...source, ...more } })
      .settings.secretFiles()
      .load();
  expect(failure(() => load('SIGNER=a')).message).toContain('both SIGNER and SIGNER_FILE are set');
  expect(load('SIGNER=').SIGNER).toBe('file');
  expect(load('SIGNER=a', { SIGNER_FILE: '' }).SIGNER).toBe('a');
});

test.each([
  [() => '/plinthkit/absent', 'SIGNER_FILE names /plinthkit/absent, which does not exist'],
  [() => 'hunter2', 'SIGNER_FILE names a file that does not exist'],
  [() => 'hunter2'.repeat(100), 'cannot be read (ENAMETOOLONG)'],
  [() => `"${join(temporaryFolder(), 'a')}"`, 'SIGNER_FILE is in quotes'],
  [temporaryFolder, 'is a folder'],
  [() => secretFile('hunter2 '.repeat(200_000)), 'larger than the limit of 1048576 bytes'],
  [() => secretFile(Buffer.from('hunter2\xff', 'latin1')), 'not valid UTF-8'],
])('a file that cannot be used is an error, even with a default (%#)', (path, cause) => {
  const error = failure(() => withFile(path(), z.string().default('dev')).settings.load());
  expect(error.message).toContain(cause);
  expect(inspect(error)).not.toContain('hunter');
});

test('what a file holds is masked, also in a field that is not marked', () => {
  const { settings } = withFile(secretFile('hunter2'), z.string());
  const loaded = settings.derive(({ SIGNER }) => ({ HEADER: `Key ${SIGNER}` })).load();
  expect(loaded.HEADER).toBe('Key hunter2');
  expect(inspect(loaded) + JSON.stringify(loaded)).not.toContain('hunter');
  const parsing = settings.extend({ SIGNER: z.string().transform((text) => JSON.parse(text)) });
  expect(failure(() => parsing.load()).message).not.toContain('hunter');
});

test('secret files work with a prefix, references and JSON', () => {
  const file = 'SHOP_DB_FILE=$PLACE\nSHOP_URL=db://app:$PW@db\nSHOP_LOG_FILE=/absent';
  const source = { PLACE: secretFile('{"port":1}\n'), PW_FILE: secretFile('tea\n') };
  const optional = z.string().optional();
  const fields = {
    DB: z.object({ port: z.int() }),
    URL: z.url(),
    LOG: optional,
    LOG_FILE: optional,
  };
  const { settings, warnings } = setUp(fields, { file, source, prefix: 'SHOP_' });
  expect(settings.expand().secretFiles().load()).toEqual({
    DB: { port: 1 },
    URL: 'db://app:tea@db',
    LOG_FILE: '/absent',
  });
  expect(warnings()).toEqual([]);
});

test('the example names the file variable of a secret', () => {
  expect(withFile('').settings.example()).toBe(
    '# Required secret: text.\n# Or set SIGNER_FILE to the path of a file that holds it.\nSIGNER=\n',
  );
});
