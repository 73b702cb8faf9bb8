// Loads nothing but the kit, so it also passes where Jest cannot load kysely.
const { given, importPaths } = require('./expected.json');

test.each(importPaths)('%s loads', (path) => {
  expect(Object.keys(require(path))).not.toEqual([]);
});

test('a session runs a query', async () => {
  const { Database } = require('plinthkit');
  const db = new Database({ url: given.databaseUrl });
  const one = (tx) => tx.selectNoFrom((eb) => eb.lit(1).as('n')).execute();
  expect(await db.session(one)).toEqual([{ n: 1 }]);
  await db.close();
}, 60_000);
