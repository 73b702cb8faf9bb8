import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { duration, secret } from 'plinthkit/settings';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { declare, envFile } from './helpers.js';

test('the example describes each variable', () => {
  const settings = declare(
    {
      PORT: z.number().describe('Where to listen.\nNot below 1024.').default(3000),
      MODE: z.enum(['dev', 'prod']),
      TOKEN_TTL: duration().default('30s'),
      HOSTS: z.array(z.string()).default(['a', 'b']),
      API_TOKEN: secret(z.url().describe('From the dashboard.')),
    },
    { SHOP_PORT: '1' },
  );
  expect(
    settings
      .prefix('SHOP_')
      .derive(() => ({ MORE: 1 }))
      .example(),
  ).toBe(`# Where to listen.
# Not below 1024.
# Optional: a number.
SHOP_PORT=3000

# Required: one of dev, prod.
SHOP_MODE=

# Optional: milliseconds, or a duration such as 250ms, 30s, 10m, 2h or 7d.
SHOP_TOKEN_TTL=30s

# Optional: a list separated by commas, or a JSON array.
SHOP_HOSTS=a,b

# From the dashboard.
# Required secret: text (url).
SHOP_API_TOKEN=
`);
});

test.each([
  ['A', secret(z.string().default('hunter2'))],
  ['DB_PASSWORD', z.string().default('hunter2')],
  ['DB_PASSWORD', z.string().default('1234')],
  ['A', z.string().default('redis://:hunter2@cache')],
  ['A', z.object({ password: z.string() }).default({ password: 'hunter2' })],
  ['A', z.string().default(randomUUID)],
  ['A', z.string().default(() => JSON.parse('{'))],
])('a default that is secret or varies is left blank (%#)', (name, schema) => {
  expect(declare({ [name]: schema }).example()).toMatch(new RegExp(`\n${name}=\n$`));
});

test('loading the example gives the defaults', () => {
  const words = fc.string({ unit: fc.constantFrom(...'a ,#"\'`\\n\n[') });
  fc.assert(
    fc.property(words, fc.array(words), (word, list) => {
      const settings = declare({
        TEXT: z.string().default(word),
        LIST: z.array(z.string()).default(list),
        JSON: z.object({ word: z.string(), id: z.bigint() }).default({ word, id: 1n }),
      });
      const warnings = [];
      const logger = { warn: (fields) => warnings.push(fields) };
      const loaded = settings.envFile(envFile(settings.example())).logger(logger).load();
      expect(loaded).toEqual(settings.load());
      expect(warnings).toEqual([]);
    }),
    { seed: 1, numRuns: 300 },
  );
});
