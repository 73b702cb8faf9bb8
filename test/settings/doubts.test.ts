// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are references in env files
import { secret } from 'plinthkit/settings';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { failure, setUp } from './helpers.js';

const text = z.string();
const list = z.array(text);
const hidden = secret(text);
const inFile = (value) => ({ file: `host=db\nDB_TOKEN=${value}` });
const inEnvironment = (value) => ({ source: { DB_TOKEN: value } });
const PEM = '-----BEGIN KEY-----\nhunter\n-----END KEY-----\n';

/** `DB_TOKEN` is the name of a secret, and `VALUE` is not. */
function warningsOf(schema, where, key = schema === hidden ? 'DB_TOKEN' : 'VALUE') {
  const renamed = JSON.parse(JSON.stringify(where).replace('DB_TOKEN', key));
  const { settings, logger } = setUp({ [key]: schema }, renamed);
  settings.load();
  return logger.lines;
}

test.each([
  [text, inFile('hunter/${OTHER}'), 'call .expand()'],
  [text, inFile('"${OTHER:-hunter}"'), 'call .expand()'],
  [text, inFile('$HOME/hunter'), 'call .expand()'],
  [text, inFile('hunter$host'), 'call .expand()'],
  [hidden, inFile('db://hunter:$DB_PW@db'), 'call .expand()'],
  [text, inEnvironment('hunter/${OTHER}'), 'only env files are expanded'],
  [text, { ...inEnvironment('hunter/${OTHER}'), expand: true }, 'only env files are expanded'],
  [text, { ...inFile('$(cat hunter)'), expand: true }, 'write its result'],
  [hidden, inFile('$$2b$$10$$hunter'), 'write each $ once'],
  [list, inFile('"hunter","b"'), 'in single quotes'],
  [text, inFile("'self' hunter 'none'"), 'in double quotes'],
  [text, inFile('""hunter""'), 'in single quotes'],
  [text, inFile('"Shop" <hunter@b.test>'), 'in single quotes'],
  [text, inFile('${OTHER:=hunter}'), 'call .expand()'],
  [text, inFile('hunter/${db_host}'), 'call .expand()'],
  [text, inFile('${{Postgres.hunter}}'), 'hosting platform'],
  [hidden, { ...inFile('hunter$$word'), expand: true }, 'reads as one $'],
  [list, inFile('a, "hunter"'), 'quoted item'],
  [list, inFile(`'"hunter","b"'`), 'quoted item'],
  [list, inEnvironment('"hunter,b"'), 'docker --env-file'],
  [hidden, inEnvironment("'hunter'"), 'docker --env-file'],
  [text, inEnvironment('“hunter”'), 'is in quotes'],
  [text.transform((value) => Buffer.from(value)), inEnvironment('"hunter"'), 'is in quotes'],
  [text, inFile('"{\\"hunter\\":1}"'), 'backslash'],
  [text, inFile("'hunter\\'s'"), 'backslash'],
  [text, inFile('"C:\\\\hunter"'), 'backslash'],
  [text, inFile('"hunter\\tb"'), 'backslash'],
  [hidden, inFile('hunter\\$x'), 'backslash'],
  [text, inEnvironment('hunter\\nb'), 'backslash'],
  [hidden, inEnvironment(PEM.replaceAll('\n', '\\n')), 'PEM block'],
  [hidden, inEnvironment('hunter # rotate me'), 'comment'],
  [text, inEnvironment('hunter #note'), 'comment'],
  [text, inEnvironment(' # hunter'), 'comment'],
  [text, inFile('hunter // note'), 'comment'],
  [hidden, inEnvironment('hunter\n'), 'line break'],
  [hidden, inEnvironment('hunter\r\n'), 'line break'],
  [text, inEnvironment('hunter\r'), 'line break'],
  [hidden, inEnvironment('hunter '), 'remove the space'],
])('one warning gives the remedy and not the value (%#)', (schema, where, remedy) => {
  const lines = warningsOf(schema, where);
  expect(lines.map(({ message }) => message)).toEqual([expect.stringContaining(remedy)]);
  expect(lines[0].line).toBe(where.file ? 2 : undefined);
  expect(JSON.stringify(lines)).not.toMatch(/hunter|OTHER|redacted/);
});

test.each([
  ...['pa$$word', 'p$ss', 'my$ECRET', '$ECRET!9', 'x\\nq'].map((value) => [hidden, inFile(value)]),
  [hidden, inFile('$2b$10$host.N9qo8uLOickgx2ZMRZoMye')],
  [hidden, inEnvironment('$argon2id$v=19$m=65536,t=3,p=4$SALT$RdescudvJCsgt3ub+b/w')],
  [hidden, inEnvironment(PEM)],
  [hidden, inFile('" padded "')],
  ...["'${OTHER}'", '"Hello ${name}"', '$5', '^\\d+\\$', `"'self'"`, '"a\\nb"', 'C:\\new\\temp']
    .concat(['"C:\\temp"', '"\\\\server\\share"', 'CORP\\nick', '"{"a":"b","c":1}"', 'a # note'])
    .concat(["default-src 'self' 'none'", `"it's "fine" here"`])
    .map((value) => [text, inFile(value)]),
  ...['Order #1', 'Join #general', '#a #b', '"Shop" <a@b.test>', "'self' 'none'", '{"a":"b\\n"}']
    .concat(['one\n', "it's"])
    .map((value) => [text, inEnvironment(value)]),
  [list, inEnvironment('["a","b"]')],
  [list, inFile(`"'self',b"`)],
  [z.json(), inEnvironment('"text"')],
  [secret(text.trim()), inEnvironment('tea\n')],
  [secret(z.number()), inEnvironment('1\n')],
  [text.transform((value) => value.replaceAll('\\n', '\n')), inEnvironment('a\\nb')],
  [text, { file: 'DB_TOKEN=${OTHER}\nUNUSED=${OTHER}', source: { VALUE: 'wins' } }],
])('a correct value is quiet (%#)', (schema, where) => {
  expect(warningsOf(schema, where)).toEqual([]);
});

test.each([
  [{ source: { PORT: '"80"' } }, 'docker --env-file'],
  [{ source: { PORT: '80 # web' } }, 'comment'],
  [{ file: 'PORT=${WEB_PORT}' }, 'call .expand()'],
])('the error for an invalid value names the likely cause (%#)', (where, cause) => {
  const { settings, warnings } = setUp({ PORT: z.number() }, where);
  expect(failure(() => settings.load()).message).toContain(cause);
  expect(warnings()).toEqual([]);
});

test('a doubtful variable that two fields use is warned about once', () => {
  const where = { file: 'A=$PW\nB=$PW', source: { PW: 'tea\n' }, expand: true };
  const { settings, warnings } = setUp({ A: text, B: text }, where);
  settings.load();
  expect(warnings()).toEqual([expect.stringContaining('the value of PW ends in a line break')]);
});
