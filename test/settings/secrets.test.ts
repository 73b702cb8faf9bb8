import { inspect } from 'node:util';
import { getLogger } from 'plinthkit/log';
import { Secret, secret } from 'plinthkit/settings';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { capture } from '../log/helpers.js';
import { declare, failure, read } from './helpers.js';

const HIDDEN = 'hunter2xq';
const everything = (value) =>
  inspect(value, { depth: null, showHidden: true }) + JSON.stringify(value);
const echo = (show) =>
  z.string().refine(() => false, { error: ({ input }) => `bad ${show(input)}` });

test('a secret is converted, and shows only through reveal()', () => {
  const value = read(secret(z.number()), '1234');
  expect(value.reveal()).toBe(1234);
  expect([`${value}`, inspect(value), JSON.stringify(value)]).toEqual([
    '[redacted]',
    '[redacted]',
    '"[redacted]"',
  ]);
  expect(inspect(value, { customInspect: false, showHidden: true })).not.toContain('1234');
});

test('an absent secret stays absent, and a default one is wrapped', () => {
  expect(read(secret(z.string().optional()))).toBeUndefined();
  expect(read(secret(z.string()).optional())).toBeUndefined();
  expect(read(secret(z.string().nullable()))).toBeNull();
  expect(read(secret(z.string().default('a'))).reveal()).toBe('a');
  for (const fallback of ['a', () => 'a', new Secret('a')]) {
    expect(read(secret(z.string()).describe('key').default(fallback)).reveal()).toBe('a');
  }
});

test('printing the settings shows no secret, marked or not', () => {
  const fields = {
    SIGNER: secret(z.string()),
    NESTED: z.object({ value: secret(z.string()) }),
    DATABASE_URL: z.url(),
    DB_PASSWORD: z.string(),
    BIG: z.bigint().default(1n),
  };
  const source = {
    SIGNER: HIDDEN,
    NESTED: `{"value":"${HIDDEN}"}`,
    DATABASE_URL: 'postgres://app:other-pw@db/shop',
    DB_PASSWORD: 'other-pw',
  };
  const settings = declare(fields, source)
    .derive((s) => ({ HEADER: `Key ${s.SIGNER.reveal()}`, PARSED: new URL(s.DATABASE_URL) }))
    .load();
  const log = capture();
  getLogger('settings').info({ settings });
  getLogger('settings').info(settings);
  getLogger('settings').child(settings).info('bound');
  const printed = everything(settings) + everything(declare(fields, source)) + log.text();
  expect(printed).not.toMatch(/hunter2|other-pw/);
  expect(JSON.parse(JSON.stringify(settings))).toMatchObject({
    DATABASE_URL: 'postgres://app:[redacted]@db/shop',
    BIG: '1',
  });
  expect(settings.HEADER).toBe(`Key ${HIDDEN}`);
  expect(settings.DATABASE_URL).toBe(source.DATABASE_URL);
});

test.each([
  [secret(z.number()), HIDDEN],
  [secret(z.string().min(32)), HIDDEN],
  [secret(echo((text) => text)), HIDDEN],
  [secret(echo((text) => text.toUpperCase().slice(0, 6))), HIDDEN],
  [secret(z.string().transform((text) => JSON.parse(text))), HIDDEN],
  [secret(z.string()).refine(() => false, { error: ({ input }) => input.reveal() }), HIDDEN],
  [secret(z.strictObject({})), `{"${HIDDEN}":1}`],
  [secret(z.record(z.string(), z.string())), `{"${HIDDEN}":1}`],
  [z.array(z.object({ a: secret(echo((text) => text)) })), `[{"a":"${HIDDEN}"}]`],
  [secret(echo((text) => text)).default(HIDDEN), undefined],
  [z.object({}), `{"a":${HIDDEN}}`],
  [z.number(), `postgres://app:${HIDDEN}@db`],
  [echo((text) => text), `postgres://app:${HIDDEN}@db`],
  [echo((text) => new URL(text).password), `postgres://app:${HIDDEN}@db`],
  [z.string().transform((text) => new URL(text)), `postgres://app:${HIDDEN}@db:port`],
])('an error does not quote a secret (%#)', (schema, text) => {
  const error = failure(() => read(schema, text));
  expect(error.problems[0].variable).toBe('VALUE');
  expect(everything(error)).not.toMatch(/hunter/i);
});

test('messages that quote no secret are kept', () => {
  const messageOf = (schema, text) => failure(() => read(schema, text)).problems[0].message;
  expect(messageOf(secret(z.string().min(32)), 'small string')).toContain('>=32 characters');
  expect(messageOf(secret(z.string().startsWith('sk_', 'needs sk_')), HIDDEN)).toBe('needs sk_');
  expect(
    messageOf(
      echo((text) => text),
      'plain',
    ),
  ).toBe('bad plain');
});

test('printing the settings masks all that lies below a secret name', () => {
  const fields = {
    API_KEYS: z.record(z.string(), z.string()),
    CREDENTIALS: z.object({ key: z.string(), rotate: z.boolean() }),
    SIGNING_KEY: z.string().transform((text) => Buffer.from(text)),
  };
  const source = {
    API_KEYS: `{"stripe":"${HIDDEN}"}`,
    CREDENTIALS: `{"key":"${HIDDEN}","rotate":true}`,
    SIGNING_KEY: HIDDEN,
  };
  expect(JSON.parse(JSON.stringify(declare(fields, source).load()))).toEqual({
    API_KEYS: { stripe: '[redacted]' },
    CREDENTIALS: { key: '[redacted]', rotate: true },
    SIGNING_KEY: '[redacted]',
  });
});

test('a field derived from a secret URL or set is masked', () => {
  const fields = {
    HOOK: secret(z.url().transform((text) => new URL(text))),
    SIGNERS: secret(z.set(z.string())),
  };
  const settings = declare(fields, { HOOK: 'https://chat.test/hunter1', SIGNERS: 'hunter3' })
    .derive((s) => ({ TARGET: s.HOOK.reveal().href, FIRST: [...s.SIGNERS.reveal()][0] }))
    .load();
  expect(everything(settings)).not.toContain('hunter');
});
