import fc from 'fast-check';
import { listIssues, validate, validateAsync } from 'plinthkit/validation';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import * as mini from 'zod/mini';
import { thrown } from '../i18n/helpers.js';
import { runScript } from '../support/index.js';

const many = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const keyed = (count, make, prefix = 'k') =>
  Object.fromEntries(many(count, (at) => [`${prefix}${at}`, make(at)]));

test('bodies of 900 kB are refused or pass, in a heap of 256 MB', async () => {
  const { code, stdout, stderr } = await runScript(
    new URL('./fixtures/large-input.ts', import.meta.url),
    { env: { NODE_OPTIONS: '--max-old-space-size=256' } },
  );
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const { 'record keys in a union': ofUnion, ...report } = JSON.parse(stdout);
  expect(ofUnion).toBe(' invalid_union, invalid_union');
  expect(report).toMatchObject({
    array: 'items.0.a invalid_type, too_many_issues',
    'record keys': '0X invalid_key, too_many_issues',
    'async nested': '0.0 custom, too_many_issues',
    repository: 'items.0.a invalid_type, too_many_issues',
  });
  for (const [name, outcome] of Object.entries(report)) {
    expect(outcome, name).toMatch(
      name.startsWith('valid') ? /^valid$/ : /\w \w+, too_many_issues$/,
    );
  }
});

const tuple = [(of) => z.tuple([z.any()], of), many];

/** Each wraps a schema, and makes its input of `count` inputs of that schema. */
const shapes = [
  [(of) => z.array(of), many],
  [(of) => z.array(of).min(1).readonly(), many],
  tuple,
  [(of) => z.record(z.string().min(2), of), keyed],
  [(of) => z.object({ k0: of, absent: of.optional() }).catchall(of), keyed],
  [(of) => z.map(z.string(), of), (count, make) => new Map(Object.entries(keyed(count, make)))],
  [(of) => z.union([z.array(z.null()), z.array(of), z.null()]), many],
  [(of) => z.array(of).catch([]), many],
  [(of) => z.lazy(() => z.array(of)).transform((list) => list.slice(1)), many],
  [(of) => z.array(of).and(z.array(of)), many],
  [
    (of) => z.discriminatedUnion('is', [z.object({ is: z.literal('list'), list: z.array(of) })]),
    (count, make) => ({ is: 'list', list: many(count, make) }),
  ],
];

test('the outcome and the first issues are those of zod itself', async () => {
  const shape = fc.constantFrom(...shapes);
  const counts = fc.constantFrom([2, 6000], [3000, 2], [80, 80]);
  const badEvery = fc.constantFrom(1, 3, 5500, Infinity);
  const property = fc.asyncProperty(
    ...[shape, shape, counts, badEvery, fc.boolean()],
    async ([outer, makeOuter], [inner, makeInner], [wide, long], every, isAsync) => {
      // zod itself puts every async item of a tuple's rest in the last place.
      fc.pre(!isAsync || ![outer, inner].includes(tuple[0]));
      const positive = z.number().refine(isAsync ? async (n) => n > 0 : (n) => n > 0);
      const schema = outer(inner(positive.transform((n) => n * 2)));
      let made = 0;
      const input = makeOuter(wide, () => makeInner(long, () => (++made % every ? made : 'bad')));
      const plain = await schema.safeParseAsync(input);
      const check = async () => (isAsync ? validateAsync : validate)(schema, input);
      if (plain.success) {
        expect(await check()).toEqual(plain.data);
        return;
      }
      const listed = listIssues(await check().catch((error) => error));
      const all = listIssues(plain.error);
      const isCut = listed.at(-1).code === 'too_many_issues';
      if (!isCut) expect(listed).toHaveLength(all.length);
      // Async issues come in the order in which their checks end.
      const first = isCut ? listed.slice(0, -1) : listed;
      if (!isAsync) expect(first).toEqual(all.slice(0, first.length));
      expect(first).not.toEqual([]);
    },
  );
  await fc.assert(property, { seed: 18, numRuns: 60 });
});

test.each([validate, validateAsync])('refinements and transforms run once', async (check) => {
  const [refine, transform] = [vi.fn(() => true), vi.fn((n) => n + 1)];
  const schema = z.array(z.number().refine(refine).transform(transform)).refine(refine);
  expect(await check(schema, many(12_000, Number))).toEqual(many(12_000, (at) => at + 1));
  expect([refine.mock.calls.length, transform.mock.calls.length]).toEqual([12_001, 12_000]);
});

test('an async issue in a later batch has its path, and a rejection passes through', async () => {
  const failure = new Error('No database');
  const id = z.number().refine(async (n) => (n < 0 ? Promise.reject(failure) : n !== 11_000));
  const rows = many(12_000, (at) => ({ id: at }));
  await expect(validateAsync(z.array(z.object({ id })), rows)).rejects.toMatchObject({
    issues: [{ path: [11_000, 'id'] }],
  });
  const falling = (at) => 7000 - at;
  await expect(validateAsync(z.array(id), many(12_000, falling))).rejects.toBe(failure);
  await expect(validateAsync(z.record(z.string(), id), keyed(12_000, falling))).rejects.toBe(
    failure,
  );
});

test('a refinement never sees items that were skipped', () => {
  const refine = vi.fn();
  const schema = z.array(z.string().min(1)).refine(refine);
  const error = thrown(() => validate(schema, [...many(2000, () => ''), null]));
  expect(error.issues).toHaveLength(101);
  expect(error.issues.at(-1)).toMatchObject({ path: [], code: 'too_many_issues' });
  expect(refine).not.toHaveBeenCalled();
});

test('keys that zod forgives or retries do not count as issues', () => {
  const from = (letter) => z.record(z.string().startsWith(letter), z.number());
  const input = { ...keyed(2000, Number, 'a'), ...keyed(2000, Number, 'b') };
  expect(validate(from('a').and(z.lazy(() => from('b'))), input)).toEqual(input);
  expect(validate(z.looseRecord(z.string().startsWith('a'), z.number()), input)).toEqual(input);
  const numbered = keyed(2000, Number, '');
  expect(validate(z.record(z.number(), z.number()), numbered)).toEqual(numbered);
});

test('fresh defaults, cycles, endless schemas and zod/mini work in large input', () => {
  const tags = z.array(z.string()).default(() => []);
  const [first, second] = validate(
    z.array(z.object({ tags })),
    many(2000, () => ({})),
  );
  expect(first).toEqual({ tags: [] });
  expect(first.tags).not.toBe(second.tags);

  const Ring = z.object({ next: z.lazy(() => Ring) });
  const ring = {};
  ring.next = ring;
  const copy = validate(Ring, ring);
  expect(copy.next).toBe(copy);

  const endless = () => z.object({ kids: z.array(z.lazy(endless)) });
  const family = { kids: many(2000, () => ({ kids: [] })) };
  expect(validate(endless(), family)).toEqual(family);
  expect(() => validate(mini.array(mini.string()), many(2000, Number))).toThrow('expected string');
});

test("if zod's private parts change, zod checks all of the input, and a warning says so", async () => {
  vi.resetModules();
  vi.doMock('zod', () => ({ ...z, core: { ...z.core, clone: (schema) => schema } }));
  onTestFinished(() => vi.doUnmock('zod'));
  const { Warnings } = await import('../../src/log/warnings.js');
  const warn = vi.spyOn(Warnings.prototype, 'warn').mockReturnValue();
  const fresh = await import('plinthkit/validation');
  const refine = vi.fn(() => false);
  expect(() => fresh.validate(z.array(z.any().refine(refine)), many(2000, Number))).toThrow('0: ');
  expect(refine).toHaveBeenCalledTimes(2000);
  expect(warn.mock.calls[0][1]).toContain('can exhaust the heap');
});

test('a catch function gets every issue, so it can drop every bad item', () => {
  const emails = z.array(z.email()).catch(({ issues, value }) => {
    const bad = new Set(issues.map(({ path }) => path[0]));
    return value.filter((_, at) => !bad.has(at));
  });
  const list = many(6000, (at) => (at % 2 ? 'bad' : 'a@b.test'));
  expect(validate(z.object({ emails }), { emails: list }).emails).toEqual(
    many(3000, () => 'a@b.test'),
  );
});

test('a union names the items of the option that fits, however long the list', () => {
  const schema = z.union([z.array(z.email()), z.array(z.number())]);
  const [short, long] = [200, 5000].map((count) =>
    listIssues(
      thrown(() =>
        validate(
          schema,
          many(count, () => 'bad'),
        ),
      ),
    ),
  );
  expect(long).toEqual(short);
  expect(long[0]).toMatchObject({ field: '0', code: 'invalid_format' });
});
