import { AppSettings, duration, KitError, OptionError, secret } from 'plinthkit/settings';
import { expect, test, vi } from 'vitest';
import * as z from 'zod';
import { declare, envFile, failure } from './helpers.js';

test('one error lists every problem with its variable', () => {
  const fields = { PORT: z.number(), DEBUG: z.boolean(), DATABASE_URL: z.url(), OK: z.string() };
  const file = envFile('# flags\nDEBUG=flase');
  const source = { PORT: '80abc', DATABSE_URL: 'x', OK: 'y' };
  const error = failure(() => declare(fields, source).envFile(file).load());
  expect(error).toBeInstanceOf(KitError);
  expect(error.code).toBe('INVALID_SETTINGS');
  expect(error.message.split('\n')).toEqual([
    'Invalid settings:',
    '  - PORT: expected a decimal number such as 8080 or 0.5',
    `  - DEBUG (${file}, line 2): expected a boolean: true, yes, on or 1; false, no, off or 0`,
    '  - DATABASE_URL: is required, but not set (DATABSE_URL is set: did you mean DATABASE_URL?)',
  ]);
});

test.each([
  ['', 'PORT', 'port', true],
  ['', 'PORT', 'PROT', true],
  ['', 'API_KEY', 'APIKEY', true],
  ['', 'DATABASE_URL', 'DATABSE_URI', true],
  ['SHOP_', 'PORT', 'PORT', true],
  ['SHOP_', 'PORT', 'SHOP_PORTT', true],
  ['SHOP_', 'PORT', 'SHOP_HOST', false],
  ['', 'PORT', 'HOST', false],
])('for %s%s, is %s suggested? %s', (prefix, name, set, suggested) => {
  const settings = declare({ [name]: z.string() }, { [set]: '1' }).prefix(prefix);
  const [problem] = failure(() => settings.load()).problems;
  expect(problem.variable).toBe(prefix + name);
  expect(problem.suggestion).toBe(suggested ? set : undefined);
});

test('another declared variable is not suggested', () => {
  const settings = declare({ URL_A: z.string(), URL_B: z.string() }, { URL_A: 'x' });
  expect(failure(() => settings.load()).problems[0].suggestion).toBeUndefined();
});

test('derived fields see the others, frozen, and earlier derived ones', () => {
  const settings = declare({ PORT: z.number().default(80) })
    .derive((s) => ({ ORIGIN: `http://localhost:${s.PORT}`, FROZEN: Object.isFrozen(s) }))
    .derive((s) => ({ HEALTH: `${s.ORIGIN}/health`, PORT: 81 }));
  expect(settings.load()).toStrictEqual({
    PORT: 81,
    ORIGIN: 'http://localhost:80',
    FROZEN: true,
    HEALTH: 'http://localhost:80/health',
  });
});

test('a derivation runs only on valid settings, and its own error passes through', () => {
  const own = new Error('mine');
  const compute = vi.fn(() => {
    throw own;
  });
  const settings = declare({ PORT: z.number() }).derive(compute);
  failure(() => settings.load());
  expect(compute).not.toHaveBeenCalled();
  expect(() => settings.source({ PORT: 1 }).load()).toThrow(own);
  expect(() =>
    declare({})
      .derive(async () => ({}))
      .load(),
  ).toThrow('synchronous');
});

test('names must be UPPER_SNAKE_CASE unless that is switched off', () => {
  for (const name of ['port', 'Port', '1A', 'A-B', 'A_', '']) {
    expect(() => new AppSettings({ [name]: z.string() })).toThrow('UPPER_SNAKE_CASE');
    expect(() => declare({}).extend({ [name]: z.string() })).toThrow(OptionError);
    failure(() =>
      declare({})
        .derive(() => ({ [name]: 1 }))
        .load(),
    );
  }
  const relaxed = new AppSettings({}, { upperCaseNames: false, envFiles: [], source: { port: 1 } });
  const fields = { port: z.number(), constructor: z.string().default('own') };
  expect({ ...relaxed.extend(fields).load() }).toEqual({ port: 1, constructor: 'own' });
  expect(() => relaxed.extend({ ['__proto__']: z.string() })).toThrow('cannot be the name');
});

test('strict() refuses what is not a primitive', () => {
  const primitives = { A: secret(z.string()), B: duration(), C: z.enum(['1']).nullable() };
  expect(declare(primitives, { A: 1, B: 1, C: 1 }).strict().load().B).toBe(1);
  const list = z.array(z.string());
  for (const schema of [list.optional(), z.object({}), secret(list), z.union([z.int(), list])]) {
    expect(() => declare({ LIST: schema }).strict()).toThrow('LIST is not a primitive');
    expect(() => declare({}).strict().extend({ LIST: schema })).toThrow(OptionError);
  }
  const split = declare({ LIST: z.string().transform((text) => [text]) }, { LIST: 'a' }).strict();
  expect(failure(() => split.load()).message).toContain('LIST: is not a primitive');
  expect(split.strict(false).load().LIST).toEqual(['a']);
  failure(() =>
    declare({})
      .strict()
      .derive(() => ({ LIST: [] }))
      .load(),
  );
});

test("settings are deeply frozen, and the user's own objects are not", () => {
  const own = { nested: { list: [1] }, set: new Set([1]), map: new Map(), date: new Date(0) };
  own.self = own;
  const url = new URL('http://shop');
  const settings = declare({ A: z.any().default(own), B: secret(z.any()).default(own) })
    .derive(() => ({ C: own, URL: url }))
    .load();
  expect(() => Object.assign(settings, { A: 1 })).toThrow(TypeError);
  for (const value of [settings.A, settings.B.reveal(), settings.C]) {
    expect(value.nested).toEqual({ list: [1] });
    expect(() => value.self.nested.list.push(2)).toThrow(TypeError);
    expect(() => value.set.add(2)).toThrow(TypeError);
    expect(() => value.map.clear()).toThrow(TypeError);
    expect(() => value.date.setTime(1)).toThrow(TypeError);
  }
  expect(settings.URL).toBe(url);
  expect([own, own.nested, own.nested.list, own.set, url].some(Object.isFrozen)).toBe(false);
});

test('a variant changes neither its base nor a sibling, and what was given is copied', () => {
  const fields = { PORT: z.number() };
  const source = { PORT: '1', SHOP_PORT: '2' };
  const base = declare(fields, source);
  Object.assign(fields, { LATE: z.string() });
  source.PORT = '9';
  const variants = [
    base.prefix('SHOP_'),
    base.extend({ PORT: z.string(), MORE: z.boolean().default(true) }),
    base.derive(() => ({ MORE: 3 })),
    base.with({ prefix: undefined }),
    base,
  ];
  expect(variants.every(Object.isFrozen)).toBe(true);
  expect(variants.map((variant) => variant.load())).toEqual([
    { PORT: 2 },
    { PORT: '1', MORE: true },
    { PORT: 1, MORE: 3 },
    { PORT: 1 },
    { PORT: 1 },
  ]);
});

test.each([
  ['fields', () => new AppSettings(z.object({}))],
  ['fields.PORT', () => new AppSettings({ PORT: 3000 })],
  ['prefx', () => declare({}).with({ prefx: 'A' })],
  ['prefix', () => declare({}).prefix('A B')],
  ['envFiles[0]', () => declare({}).envFile('')],
  ['source.A', () => declare({}).source({ A: {} })],
  ['logger', () => declare({}).logger({})],
  ['derive', () => declare({}).derive({})],
  ['schema', () => secret('text')],
])('a bad %s is named', (option, build) => {
  expect(build).toThrow(expect.objectContaining({ code: 'INVALID_OPTION', option }));
});

test('process.env is read at each load, and can be given as the source', () => {
  const settings = new AppSettings({ PLINTHKIT_LATE: z.number() }).envFile();
  vi.stubEnv('PLINTHKIT_LATE', '4');
  expect(settings.load().PLINTHKIT_LATE).toBe(4);
  expect(settings.source(process.env).load().PLINTHKIT_LATE).toBe(4);
  failure(() => settings.source({}).load());
  vi.unstubAllEnvs();
});
