import { column, createTables, defineTable, intId, json, Repository } from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { code, withTables } from './helpers.js';

const { open } = withTables();

async function repositoryOf(name, columns) {
  const { db } = open();
  const table = defineTable(name, { id: intId(), ...columns });
  await createTables(db, [table]);
  return new Repository(db, table);
}

test('JSON that would come back as something else is refused, whatever the schema allows', async () => {
  const rows = await repositoryOf('anything', { data: json(z.unknown()) });
  const changed = [new Date(0), { at: new Date(0) }, [undefined], Array(1), Buffer.from('a')];
  for (const data of [...changed, new Map(), Number.NaN, 1n, { '\0': 1 }, '\ud800']) {
    expect(await code(rows.create({ data })), String(data)).toBe('INVALID_INPUT');
  }
  expect((await rows.create({ data: { a: undefined, b: [null] } })).data).toEqual({ b: [null] });
});

test('undefined inside a JSON filter value is refused', async () => {
  const { samples } = open();
  await samples.createMany([{ data: {} }, { data: [null] }]);
  for (const data of [{ eq: { owner: undefined } }, { in: [[undefined]] }]) {
    expect(await code(samples.deleteMany({ data }))).toBe('INVALID_QUERY');
  }
  expect(await samples.count()).toBe(2);
});

test('a value that its column would round, cut or reject is refused by name', async () => {
  const rows = await repositoryOf('narrow', {
    small: column(z.int().optional(), 'smallint'),
    whole: column(z.int().optional()),
    short: column(z.string().optional(), 'varchar(2)'),
    price: column(z.string().optional(), 'numeric(4, 2)'),
  });
  const fitting = { small: -32_768, whole: 2 ** 31 - 1, short: '🎉🎉', price: '-99.99' };
  expect(await rows.create(fitting)).toMatchObject(fitting);
  expect((await rows.create({ price: '001.500' })).price).toBe('1.50');
  for (const values of [
    { small: 32_768 },
    { whole: 2 ** 31 },
    { whole: -(2 ** 31) - 1 },
    { short: 'ab ' },
    { price: '1.239' },
    { price: '100' },
  ]) {
    const refusal = { code: 'INVALID_INPUT', issues: [{ path: Object.keys(values) }] };
    await expect(rows.create(values)).rejects.toMatchObject(refusal);
    await expect(rows.update(1, values)).rejects.toMatchObject(refusal);
  }
});
