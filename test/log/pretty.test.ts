import fc from 'fast-check';
import { sql } from 'kysely';
import { Database } from 'plinthkit/database';
import { getLogger, withRequestId } from 'plinthkit/log';
import { expect, onTestFinished, test, vi } from 'vitest';
import { databaseUrl } from '../support/index.js';
import { capture } from './helpers.js';

/** The lines below the message, without their margin. */
function below(fields) {
  const log = capture({ format: 'pretty' });
  getLogger().info(fields, 'message');
  return log
    .text()
    .split('\n')
    .slice(1, -1)
    .map((line) => line.slice(4));
}

test.each([
  [
    [
      'select "u"."id", extract(year from born), rank() over (order by age)',
      'from "users" as "u"',
      'left outer join "orders" on "u"."id" = "user_id"',
      'where age between $1 and $2',
      '  and a is distinct from b',
      '  or id in (',
      '    select case when a and b then 1 end, key',
      '    from t',
      '    where t.limit > 0)',
      'order by 1',
      'limit $3',
      'for no key update',
    ],
  ],
  [
    [
      'INSERT INTO t (a, b)',
      'VALUES ($1, $2)',
      'ON CONFLICT (a) DO UPDATE',
      'SET b = 1',
      'RETURNING *',
    ],
  ],
  [['delete from t', 'where a;', 'commit']],
])('SQL gets a line for each clause: %#', (lines) => {
  const flat = lines.map((line) => line.trim()).join(' ');
  expect(below({ sql: flat.replace('( ', '(') })).toEqual(lines);
});

test('a line break that carries meaning stays', () => {
  expect(below({ sql: "select 1, -- it's  from\n 'a'\n'b', E'c'\n'\\'  from '" })).toEqual([
    "select 1, -- it's  from",
    "'a'",
    "'b', E'c'\\n'\\'  from '",
  ]);
});

test('literals, quoted names and comments come through as they are', () => {
  const pieces = ['  ', ' from ', ' and ', "'", '"', '\\', '--', '$1', '(', ')', ';', '名'];
  const body = fc.array(fc.constantFrom(...pieces)).map((parts) => parts.join(''));
  const quote = fc.constantFrom(
    (text) => `'${text.replaceAll("'", "''")}'`,
    (text) => `E'${text.replace(/['\\]/g, '\\$&')}'`,
    (text) => `"${text.replaceAll('"', '""')}"`,
    (text) => `$$ ${text} $$`,
    (text) => `$tag$ $$ ${text} $tag$`,
    (text) => `/* /* ${text} */ ${text} */`,
  );
  const quoted = fc.tuple(quote, body).map(([wrap, text]) => wrap(text));
  const property = fc.property(quoted, quoted, (first, second) => {
    const lines = below({ sql: `select   a$b$, ${first}\n\nfrom   ${second} where x` });
    expect(lines).toEqual([`select a$b$, ${first}`, `from ${second}`, 'where x']);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('SQL that is unfinished, huge or holds secrets is still shown safely', () => {
  expect(below({ sql: ") select 'a  from\n\x1b[2J" })).toEqual([')', "select 'a  from\\n\\x1B[2J"]);
  expect(below({ sql: `'${'x'.repeat(1e6)}'` }).at(-1)).toBe('… 990002 more characters');
  expect(below({ sql: "select link('postgres://app:hunter2@db')" })).toEqual([
    "select link('postgres://app:[redacted]@db')",
  ]);
});

test("the database's query log is readable, and names its request", async () => {
  capture({ format: 'pretty' });
  await using db = new Database({ url: databaseUrl }).logQueries({ parameters: true });
  const written = [];
  const { stderr } = process;
  stderr.write = vi.fn((line) => written.push(line) > 0);
  onTestFinished(() => void Reflect.deleteProperty(stderr, 'write'));
  await withRequestId('r1', () => sql`select 1 as one where ${'a'} = 'a'`.execute(db.query));
  const [head, ...rest] = written.join('').split('\n');
  expect(head).toMatch(
    /INFO {2}plinthkit.database: Query requestId='r1' parameters=\[ 'a' \] duration=\d+\.\d\dms rowCount=1$/,
  );
  expect(rest).toEqual(['    select 1 as one', "    where $1 = 'a'", '']);
});

test('a table lines up wide characters, redacts, and lets no escape through', () => {
  const rows = [
    { id: 1, name: '山田', password: 'hunter2' },
    { id: 200, name: 'e\u0301👨‍👩‍👧🇩🇪❤️', constructor: [1] },
    { id: null, name: '\x1b[2J\n', '\x9b\u202e': true },
  ];
  expect(below({ rows })).toEqual([
    '┌──────┬───────────┬────────────┬─────────────┬────────────┐',
    '│   id │ name      │ password   │ constructor │ \\x9B\\u202e │',
    '├──────┼───────────┼────────────┼─────────────┼────────────┤',
    '│    1 │ 山田      │ [redacted] │             │            │',
    '│  200 │ e\u0301👨‍👩‍👧🇩🇪❤️   │            │ [ 1 ]       │            │',
    '│ null │ \\x1B[2J\\n │            │             │ true       │',
    '└──────┴───────────┴────────────┴─────────────┴────────────┘',
  ]);
});

test('long cells are cut between characters', () => {
  const texts = ['x'.repeat(40), 'x'.repeat(41), '😀'.repeat(1e5), `a${'\u0301'.repeat(1e5)}`];
  expect(below({ table: texts.map((text) => ({ text })) }).slice(3, -1)).toEqual([
    `│ ${'x'.repeat(40)} │`,
    `│ ${'x'.repeat(39)}… │`,
    `│ ${'😀'.repeat(19)}…  │`,
    `│ …${' '.repeat(39)} │`,
  ]);
});

test('rows and columns past the limits are counted', () => {
  const row = Object.fromEntries([...'abcdefghijklm'].map((name) => [name, 1]));
  const lines = below({ rows: Array(20_000).fill(row) });
  expect(lines).toHaveLength(56);
  expect(lines.slice(-2)).toEqual(['… 19950 more rows', '… 1 more column']);
});

test.each([{ rows: 3 }, { rows: [] }, { rows: [{}] }, { table: [{ a: 1 }, 2] }, { sql: ' ' }])(
  '%j stays an ordinary field',
  (fields) => expect(below(fields)).toEqual([]),
);

test('JSON stays plain data', () => {
  const log = capture({ format: 'json' });
  const fields = { sql: 'select  1 from t', duration: 1.23456, rows: [{ a: 'x'.repeat(99) }] };
  getLogger().info(fields);
  expect(log.lines()).toMatchObject([fields]);
});

test('parsed input that cannot be made into text is still shown', () => {
  const log = capture({ format: 'pretty' });
  const odd = { toString: 1, valueOf: 1 };
  getLogger().info({ report: { stack: 'at a', message: odd } }, 'one');
  getLogger()
    .child({}, { serializers: { time: (time) => time } })
    .info({ time: odd }, 'two');
  expect(log.text()).toMatch(
    /one\n +report: { toString: 1, valueOf: 1 }\n +at a\n.*two _time=.*\n$/,
  );
});
