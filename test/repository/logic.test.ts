import fc from 'fast-check';
import { expect, test } from 'vitest';
import { code, ids, user, withTables } from './helpers.js';

const { open } = withTables();

const leaf = fc.constantFrom(
  [{ age: 1 }, ({ age }) => age === 1],
  [{ age: null }, ({ age }) => age === null],
  [{ age: { gt: 1 } }, ({ age }) => age !== null && age > 1],
  [{ age: { ne: 2 }, name: 'a' }, ({ age, name }) => age !== 2 && name === 'a'],
  [{ name: { in: ['b', null] } }, ({ name }) => name !== 'a'],
  [{ name: { in: [] } }, () => false],
  [{ name: { notIn: [] } }, () => true],
);
const { tree } = fc.letrec((self) => {
  const list = fc.array(self('tree'), { maxLength: 3 });
  const filters = (parts) => parts.map(([filter]) => filter);
  return {
    tree: fc.oneof(
      { maxDepth: 3 },
      leaf,
      self('tree').map(([filter, holds]) => [{ $not: filter }, (row) => !holds(row)]),
      list.map((parts) => [
        { $or: filters(parts) },
        (row) => parts.some(([, holds]) => holds(row)),
      ]),
      list.map((parts) => [
        { $and: filters(parts) },
        (row) => parts.every(([, holds]) => holds(row)),
      ]),
    ),
  };
});

test('$or, $and and $not match what JavaScript would, nulls included, and no deleted row', async () => {
  const { users } = open();
  const values = [1, 2, null].flatMap((age) => ['a', 'b', null].map((name) => ({ age, name })));
  const [deleted, ...rows] = await users.createMany(
    [values[0], ...values].map((more, n) => user(`u${n}`, more)),
  );
  await users.delete(deleted.id);
  const agrees = fc.asyncProperty(tree, async ([filter, holds]) => {
    expect(ids(await users.filter(filter))).toEqual(ids(rows.filter(holds)));
    // The guard raises no false alarm.
    if (!rows.every(holds)) expect(await users.updateMany(filter, {})).toBe(0);
  });
  await fc.assert(agrees, { seed: 16, numRuns: 200 });
});

test('a bulk write refuses logic that matches any row', async () => {
  const { users } = open();
  await users.create(user('a', { age: 1 }));
  const endless = {};
  endless.$not = endless;
  for (const filter of [
    { $or: [{}] },
    { $or: [{ age: 2 }, {}] },
    { $or: [{ age: 2 }, { email: { contains: '' } }] },
    { $or: [{ age: 2 }, { age: undefined }] },
    { $or: [undefined] },
    { $or: undefined },
    { $or: { age: 2 } },
    { $and: [] },
    { $not: {} },
    { $not: undefined },
    { $not: { id: { in: [] } } },
    { $not: { id: { in: [] }, age: 2 } },
    { $not: { $or: [] } },
    { $not: { $not: { id: { notIn: [] } } } },
    { $nor: [] },
    endless,
  ]) {
    expect(await code(users.deleteMany(filter))).toBe('INVALID_QUERY');
    expect(await code(users.updateMany(filter, { age: 3 }))).toBe('INVALID_QUERY');
  }
  expect(await users.deleteMany({ $or: [] })).toBe(0);
  expect(await users.deleteMany({ $or: [{}], age: 2 })).toBe(0);
  expect(await users.deleteMany({ $not: { age: 2 } })).toBe(1);
});
