import { inspect } from 'node:util';
import fc from 'fast-check';
import { getLogger } from 'plinthkit/log';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { redactText } from '../../src/log/secrets.js';
import { capture } from './helpers.js';

const logger = getLogger('names');
const VALUE = 'hunter2';

const SECRETS = [
  ...['password', 'password_confirmation', 'newPassword2', 'cardNumber', 'card-number', 'cvv'],
  ...['otp', 'otpCode', 'pin', 'ssn', 'sessionId', 'X-Amz-Signature', 'user[password]'],
  ...['APP_KEY', 'SERVICE_ROLE_KEY', 'VAULT_ENC_KEY', 'STRIPE_KEY', 'appKey', 'service_role_key'],
  ...['cardNo', 'ccNumber', 'securityCode', 'client_assertion', 'x-functions-key', 'AUTH_SALT'],
  ...['iban', 'IBAN', 'payee[iban]', 'date_of_birth', 'straße'],
];
const ORDINARY = [
  ...['key', 'keys', 'cacheKey', 'CACHE_KEY', 'PUBLIC_KEY', 'sortKey', 'idempotency_key', 'monkey'],
  ...['emailSignature', 'number'],
  ...['secretary', 'secretariat', 'tokenizer', 'author', 'shipping', 'design', 'ibanCountry'],
];

/** Each way in which a line may hold one named value. */
const CARRIERS = {
  field: (name, value) => ({ [name]: value }),
  JSON: (name, value) => JSON.stringify({ [name]: value, after: 'kept' }),
  'indented JSON': (name, value) => JSON.stringify({ a: [{ [name]: value }] }, null, 2),
  'JSON in JSON': (name, value) => JSON.stringify({ body: JSON.stringify({ [name]: value }) }),
  form: (name, value) => String(new URLSearchParams({ a: '1', [name]: value, after: 'kept' })),
  'JSON in a form': (name, value) =>
    String(new URLSearchParams({ payload: JSON.stringify({ [name]: value }) })),
  inspect: (name, value) => inspect({ [name]: value }, { breakLength: Number.POSITIVE_INFINITY }),
  multipart: (name, value) =>
    `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n--b--\r\n`,
};

/** As an HTTP client's error holds the body that it sent. */
function logBody(data) {
  const log = capture({ redact: ['iban', 'dateOfBirth', 'Straße'] });
  logger.error(Object.assign(new Error('Request failed'), { config: { data } }));
  return { text: log.text(), data: log.lines()[0].err.config.data };
}

describe.each(Object.entries(CARRIERS))('as %s', (_, carry) => {
  test('every secret name hides its value', () => {
    const leaking = SECRETS.filter((name) => logBody(carry(name, VALUE)).text.includes(VALUE));
    expect(leaking).toEqual([]);
  });

  test('every ordinary name keeps its value', () => {
    for (const name of ORDINARY)
      expect(logBody(carry(name, VALUE)).data).toEqual(carry(name, VALUE));
  });

  test("a field named number is hidden only if it holds a card's", () => {
    for (const card of ['4242424242424242', '5555 5555 5555 4444', '378282246310005']) {
      expect(JSON.stringify(logBody(carry('number', card)).data)).not.toContain(card.slice(-4));
    }
    const order = carry('number', '4242424242424241');
    expect(logBody(order).data).toEqual(order);
  });

  test('no character in a value lets the rest of it out', () => {
    const awkward = fc.string({ unit: fc.constantFrom(...'"\'`\\&=:,{}[] %+\n<>é') });
    fc.assert(
      fc.property(fc.constantFrom(...SECRETS), awkward, (name, middle) => {
        expect(logBody(carry(name, `${VALUE}${middle}${VALUE}`)).text).not.toContain(VALUE);
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});

test('masked JSON is still JSON, and says what the masked object says', () => {
  const name = fc.constantFrom(...SECRETS, ...ORDINARY, 'maxTokens');
  const { body } = fc.letrec((tie) => ({
    body: fc.dictionary(name, tie('value'), { maxKeys: 4, noNullPrototype: true }),
    value: fc.oneof(
      { maxDepth: 2 },
      fc.stringMatching(/^[a-z "\\{}]{1,8}$/),
      fc.integer(),
      tie('body'),
      fc.array(tie('body'), { maxLength: 2 }),
    ),
  }));
  fc.assert(
    fc.property(body, (fields) => {
      expect(JSON.parse(logBody(JSON.stringify(fields)).data)).toEqual(logBody(fields).data);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("a name from redact hides dates and booleans too, but not the logger's name", () => {
  const log = capture({ redact: ['born', 'smoker', 'name'] });
  getLogger('clinic').info({ born: new Date(0), smoker: true, user: { name: 'Ada' } });
  expect(log.lines()).toMatchObject([
    { name: 'clinic', born: '[redacted]', smoker: '[redacted]', user: { name: '[redacted]' } },
  ]);
});

test.each([
  ['<login><Password>a b</Password></login>', '<login><Password>[redacted]</Password></login>'],
  ['{"cvv":123,"total":5}', '{"cvv":"[redacted]","total":5}'],
  ['{"id":1,"password":"cut sho', '{"id":1,"password":"[redacted]'],
  ['GET /a?key=AIza1&q=b', 'GET /a?key=[redacted]&q=b'],
  ['Host: a\r\nX-Pin: 1234\r\nAccept: b', 'Host: a\r\nX-Pin: [redacted]\r\nAccept: b'],
])('%j is masked', (text, masked) => expect(redactText(text)).toBe(masked));

test.each([
  'Cannot renew the token: 401',
  'TokenExpiredError: "exp" has passed',
  'send <token> to </login>',
  'key=user:7 max_tokens=50 has_password=true',
])('%j is left alone', (text) => expect(redactText(text)).toBe(text));

// A pattern that backtracks would run into the test's time limit on these.
test.each(['=', 'a=', '":', 'a:"', '{"a":', '<a>', '</a><a ', '://a:', '%3a=', '\\', '?&key'])(
  'a megabyte of %j is read to its end',
  (unit) => {
    const text = `${unit.repeat(1_000_000 / unit.length)} &password=${VALUE}`;
    expect(redactText(text).slice(-20)).toMatch(/password=\[redacted\]$/);
  },
);

test("a path in redact, as pino's option takes it, gets a warning", () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  capture({ redact: ['iban', 'user.phone', '*.email'] });
  expect(write.mock.calls.map(([line]) => JSON.parse(line))).toMatchObject([
    { level: 40, name: 'plinthkit.log', paths: ['user.phone', '*.email'] },
  ]);
});
