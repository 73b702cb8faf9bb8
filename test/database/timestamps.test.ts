import fc from 'fast-check';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { postgresSchema, run } from './helpers.js';

const { url, open } = postgresSchema();
const TIMESTAMPTZ = 1184;

test.each(['UTC', 'America/St_Johns', 'Asia/Kathmandu'])(
  'times are read as pg reads them, in %s',
  async (zone) => {
    const dates = fc.date({
      min: new Date('0001-01-02'),
      max: new Date('9999-12-30'),
      noInvalidDate: true,
    });
    const texts = fc
      .sample(fc.tuple(dates, fc.constantFrom(19, 21, 22, 23), fc.constantFrom('', '1', '999')), {
        seed: 16,
        numRuns: 500,
      })
      .map(
        ([date, length, more]) =>
          `${date.toISOString().slice(0, length)}${length > 19 ? more : ''}Z`,
      );
    const list = [...texts, 'infinity', '0044-03-15 BC', '12000-01-01'].map((text) => `"${text}"`);
    const text = `set timezone = '${zone}'; select unnest('{${list}}'::timestamptz[]) as at`;
    const client = new pg.Client(url);
    await client.connect();
    const [, { rows }] = await client.query(text).finally(() => client.end());
    expect(await run(open().query, text)).toEqual(rows);
  },
);

test('a parser that is set for all of pg is used, whenever it is set', async () => {
  const db = open();
  const read = async () => (await run(db.query, "select timestamptz 'epoch' as at"))[0].at;
  const original = pg.types.getTypeParser(TIMESTAMPTZ);
  onTestFinished(() => pg.types.setTypeParser(TIMESTAMPTZ, original));
  expect(await read()).toEqual(new Date(0));
  pg.types.setTypeParser(TIMESTAMPTZ, function parseDate(text) {
    return original(text).getTime();
  });
  expect(await read()).toBe(0);
});
