import pg from 'pg';
import { uniqueName } from '../../../test/support/index.js';
import { kit, kysely } from '../libraries/databases.js';
import { bundlesForBrowser } from '../libraries/installed.js';

const url = process.env.TEST_DATABASE_URL;

export const libraries = [kysely, kit];

/** An empty table in a schema of its own. */
async function orders(scope) {
  const schema = uniqueName('compare');
  const admin = new pg.Client(url);
  await admin.connect();
  scope.defer(() =>
    admin.query(`drop schema if exists ${schema} cascade`).finally(() => admin.end()),
  );
  await admin.query(`create schema ${schema}; create table ${schema}.orders (id int primary key)`);
  return {
    insert: (query) => query.insertInto(`${schema}.orders`).values({ id: 1 }).execute(),
    isEmpty: async () => (await admin.query(`table ${schema}.orders`)).rowCount === 0,
  };
}

const outcomeOf = (promise) =>
  promise.then(
    () => 'resolves',
    (error) => `\`${error.code ?? error.constructor.name}\``,
  );

async function caughtFailure(library, scope) {
  const { insert, isEmpty } = await orders(scope);
  const outcome = await outcomeOf(
    library.open(scope, url).transaction(async (tx) => {
      await insert(tx);
      await insert(tx).catch(() => {});
    }),
  );
  return (await isEmpty()) ? outcome : 'committed';
}

async function queryBesideTransaction(library, scope) {
  const { insert, isEmpty } = await orders(scope);
  const { query, transaction } = library.open(scope, url);
  const failure = new Error('Roll back');
  await transaction(async () => {
    await insert(query);
    throw failure;
  }).catch((error) => {
    if (error !== failure) throw error;
  });
  return (await isEmpty()) ? 'is undone' : 'stays';
}

async function lostCommitReply(library, scope) {
  const { insert, isEmpty } = await orders(scope);
  const link = await scope.proxy(url);
  link.holdWhen('replies', 'COMMIT').then(link.cut);
  const outcome = await outcomeOf(library.open(scope, link.url).transaction(insert));
  return (await isEmpty()) ? 'not committed' : outcome;
}

export const checks = [
  bundlesForBrowser,
  {
    title: 'A transaction swallows a failed statement',
    promised: '`SESSION_ABORTED`',
    run: caughtFailure,
  },
  {
    title: 'After a rollback, a write that used `db` instead of `trx`',
    promised: 'is undone',
    run: queryBesideTransaction,
  },
  {
    title: '`COMMIT` succeeds, but its reply is lost',
    promised: '`COMMIT_UNKNOWN`',
    run: lostCommitReply,
  },
];
