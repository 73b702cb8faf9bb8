import fc from 'fast-check';
import { duration } from 'plinthkit/settings';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { declare, failure, read } from './helpers.js';

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;

test.each([
  [90_000, ['1m30s', '1m 30s', '1M30S', '1 minute and 30 seconds', '1 min, 30 sec', '1.5 mins']],
  [90_000, ['PT1M30S', 'pt90s', 'PT1,5M', '00:01:30', '90 S', '90000 MS']],
  [90 * MINUTE, ['1h30m', '1H30M', '1h30m0s', '1.5 hours', '1 hr 30 min', 'PT1H30M']],
  [7 * DAY, ['1w', '1 week', '7 Days', 'P1W', 'P7D', 'P0Y0M6DT24H']],
  [0, ['0s', 'PT0S', 'P0D']],
  [1, ['0.1 ms']],
])('%i ms has the spellings %j', (milliseconds, texts) => {
  expect(texts.map((text) => read(duration(), text))).toEqual(texts.map(() => milliseconds));
});

test.each([
  ['minutes or months', ['5M', '5 M']],
  ['no fixed length', ['P1M', 'P1Y', '1 month', '2 years', '1y', '1mo']],
  ['no unit', ['1h30']],
  ['hours or minutes', ['1:30']],
  ['each unit once', ['1s1s', '30s1m', '1M5D']],
  ['a duration such as', ['P', 'PT', 'P1DT', '-5m', '1,5h', '1 000s', '5 m s', '1h,', '1.2.3s']],
  ['a duration such as', ['5 parsecs', `${'9'.repeat(30)}d`, '1s'.repeat(100_000)]],
])('a refused duration is told "%s", also under the name of a secret (%#)', (cause, texts) => {
  for (const text of texts) {
    const settings = declare({ TOKEN_TTL: duration() }, { TOKEN_TTL: text });
    expect(failure(() => settings.load()).message, text).toContain(cause);
  }
});

test('the three notations agree', () => {
  const two = (number) => String(number).padStart(2, '0');
  fc.assert(
    fc.property(fc.nat(999), fc.nat(59), fc.nat(59), (h, m, s) => {
      for (const text of [`${h}h${m}m${s}s`, `PT${h}H${m}M${s}S`, `${h}:${two(m)}:${two(s)}`]) {
        expect(read(duration(), text)).toBe(((h * 60 + m) * 60 + s) * 1000);
      }
    }),
    { seed: 1 },
  );
});

const level = z.enum(['info', 'debug']);

test.each([
  [level, 'INFO', 'info'],
  [z.enum(['GET']), ' get', 'GET'],
  [z.literal('auto'), 'Auto', 'auto'],
  [level.catch('debug'), 'INFO', 'info'],
  [z.array(level), 'INFO, Debug', ['info', 'debug']],
  [z.set(level), '["INFO"]', new Set(['info'])],
  [
    z.object({ level, wait: duration() }),
    '{"level":"INFO","wait":"1 s"}',
    { level: 'info', wait: 1000 },
  ],
  [z.union([z.number(), z.literal('auto')]), 'AUTO', 'auto'],
  [z.number().nullable(), 'NULL', null],
  [z.date(), '2030-01-31 09:00:00z', new Date('2030-01-31T09:00:00Z')],
  // What fits as it is written comes first.
  [z.enum(['m', 'M']), 'M', 'M'],
  [z.union([level, z.string()]), 'INFO', 'INFO'],
  [z.union([z.array(level), z.array(z.string())]), 'INFO', ['INFO']],
  [z.array(z.union([level, z.string()])), '["INFO"]', ['INFO']],
  [z.string().nullable(), 'NULL', 'NULL'],
  [z.enum(['NULL']).nullable(), 'NULL ', 'NULL'],
])('another letter case is read where it has one meaning (%#)', (schema, text, value) => {
  expect(read(schema, text)).toEqual(value);
});

test.each([
  [z.enum(['mb', 'MB']), 'Mb'],
  [z.union([z.literal('mb'), z.literal('MB')]), 'Mb'],
  [z.union([z.number(), z.enum(['mb', 'MB'])]), 'Mb'],
  [z.array(z.enum(['mb', 'MB'])), '["Mb"]'],
])('members that differ only in case must be written exactly (%#)', (schema, text) => {
  expect(failure(() => read(schema, text)).message).toContain('differ only in letter case');
});
