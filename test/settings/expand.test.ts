// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are references in env files
import { inspect } from 'node:util';
import fc from 'fast-check';
import { secret } from 'plinthkit/settings';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { envFile, failure, setUp } from './helpers.js';

const text = z.string();

function expanded(file, source = {}) {
  const { settings, warnings } = setUp({ V: text.default('blank') }, { file, source });
  const { V } = settings.expand().load();
  expect(warnings()).toEqual([]);
  return V;
}

test.each([
  ['${A}b$A/$A', 'aba/a'],
  ['"$A\\n$A"', 'a\na'],
  ["'$A ${A} $$'", '$A ${A} $$'],
  ['$$A \\${A} $$$A', '$A ${A} $a'],
  ['$ 5$ $1', '$ 5$ $1'],
  ['$EMPTY', 'blank'],
  ['${A:-x} ${EMPTY:-x} ${UNSET:-x}', 'a x x'],
  ['${A-x}|${EMPTY-x}|${UNSET-x}', 'a||x'],
  ['${A:+x}|${EMPTY:+x}|${EMPTY+x}|${UNSET+x}', 'x||x|'],
  ['${A:?why}${EMPTY?why}', 'a'],
  ['${UNSET:-${EMPTY:-$A-b}}!', 'a-b!'],
  ['${A:-$UNSET}', 'a'],
  ['${UNSET:-{"a":{}}}', '{"a":{}}'],
  ['$LITERAL $GIVEN', '$A $&'],
  ['$LATER', 'a'],
  ['${V:-80}', '80'],
  ['$2b$10$A.N9qo8uLOickgx2ZMRZoMye', '$2b$10$A.N9qo8uLOickgx2ZMRZoMye'],
  ['$$2b$$10$$abc', '$2b$10$abc'],
])('%s gives %j', (value, result) => {
  const file = `A=a\nEMPTY=\nLITERAL='$A'\nV=${value}\nLATER=$A\nUNUSED=$UNSET`;
  expect(expanded(file, { GIVEN: '$&' })).toBe(result);
});

test('a reference sees the environment, then later files, then the assignment before it', () => {
  expect(expanded('A=file\nV=$A', { A: 'environment' })).toBe('environment');
  expect(expanded(['A=1\nV=$A', 'A=2'])).toBe('2');
  expect(expanded('A=1\nV=$A\nA=2')).toBe('1');
  expect(expanded(['V=1', 'V=$V,2'])).toBe('1,2');
});

const lines = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join('\n');
const doubling = (seed) =>
  `${lines(30, (at) => `A${at}=$A${at + 1}$A${at + 1}`)}\nA30=${seed}\nV=$A0`;

test.each([
  ['V=${NO}', 'line 1): refers to NO, which is not set'],
  ['V=$HOME/x', 'refers to HOME, which is not set'],
  ['V=$A\nA=${NO}', /uses A \(.*line 2\), which refers to NO/],
  ['V=p$hunter', 'has a $ before a name that is not set'],
  ['V=db://app:$HUNTER@db', 'has a $ before a name that is not set'],
  ['V=${NO:?ask the team}', 'needs NO, which is not set (ask the team)'],
  ['A=\nV=${A:?}', 'needs A, which is empty'],
  ['V=$A\nA=$B\nB=$A', 'cycle (V -> A -> B -> A)'],
  ['V=${NO:-hunter', 'not closed'],
  ...['${}', '${A:hunter}', '${{ hunter }}', '${hunter'].map((v) => [`V=${v}`, 'does not start']),
  [doubling('hunter'), 'more than the limit of 1048576'],
  [`${lines(20_000, (at) => `A${at}=$A${at + 1}`)}\nV=$A0`, 'chain of more than 32'],
  [`V=${'${A:-'.repeat(20_000)}${'}'.repeat(20_000)}`, 'more than 32 defaults'],
])('a reference that cannot be replaced is an error (%#)', (file, cause) => {
  const { message } = failure(() => expanded(file));
  expect(message).toMatch(cause);
  expect(message).not.toMatch(/hunter/i);
});

test('each variable is expanded once, however often it is used', () => {
  expect(expanded(doubling(''))).toBe('blank');
});

test('references use whole names, and the result is converted', () => {
  const file = 'SHOP_PORT=${BASE}80\nBASE=80\nSHOP_DB={"port":$SHOP_PORT}';
  const fields = { PORT: z.number(), DB: z.object({ port: z.number() }) };
  const { settings } = setUp(fields, { file, prefix: 'SHOP_', expand: true });
  expect(settings.load()).toEqual({ PORT: 8080, DB: { port: 8080 } });
  failure(() => settings.expand(false).load());
});

test('a value that is built from a secret is masked, in the settings and in errors', () => {
  const file = 'SEED=hunter\nAPI_TOKEN=xq\nA=a-$SEED\nB=$A\nC=b-$API_TOKEN\nD=$E\nE=shown';
  const fields = { SEED: secret(text.transform((seed) => seed.length)), B: text, C: text, D: text };
  const { settings } = setUp(fields, { file, expand: true });
  const loaded = settings.derive(({ B }) => ({ PART: B.slice(2) })).load();
  expect(loaded).toMatchObject({ B: 'a-hunter', C: 'b-xq', PART: 'hunter' });
  expect(inspect(loaded) + JSON.stringify(loaded)).not.toMatch(/hunter|xq/);
  expect(inspect(loaded)).toContain('shown');
  const echo = text.refine(() => false, { error: ({ input }) => `bad ${input}` });
  expect(failure(() => settings.extend({ B: echo }).load()).message).not.toContain('hunter');
});

test('loading the example gives the defaults', () => {
  const words = fc.string({ unit: fc.constantFrom('$', '${A}', '$A', "'", '"', '\\', 'a') });
  fc.assert(
    fc.property(words, fc.boolean(), (word, expand) => {
      const { settings, warnings } = setUp({ V: text.default(word) }, { expand });
      expect(settings.envFile(envFile(settings.example())).load().V).toBe(word);
      expect(warnings()).toEqual([]);
    }),
    { seed: 1 },
  );
});
