import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { compare } from '../harness/compare.js';
import { best, compared } from '../harness/report.js';
import { ROWS } from './contenders.js';

const contenders = new URL('contenders.js', import.meta.url);

export default async function run() {
  const schema = `bench_${randomUUID().slice(0, 8)}`;
  const admin = new pg.Client(process.env.TEST_DATABASE_URL);
  await admin.connect();
  try {
    await admin.query(`
      create schema ${schema};
      create table ${schema}.customers (id int primary key, name text, email text, active boolean);
      insert into ${schema}.customers
        select n, 'Customer ' || n, n || '@example.com', true from generate_series(0, ${ROWS - 1}) n;
      analyze ${schema}.customers`);
    const names = ['plinthkit', 'plinthkit, prepared', 'kysely'];
    const results = await compare(
      '10 callers',
      contenders,
      names,
      { schema },
      { starts: 5, rounds: 10, each: 300, warmUp: 4000 },
    );

    const kysely = best(results, ['kysely']);
    const cases = [
      compared('transactions/s', results.plinthkit.perSecond, kysely, { atLeast: 0.9 }),
      compared('the same with `prepared()`', results['plinthkit, prepared'].perSecond, kysely, {
        atLeast: 1.2,
      }),
    ];
    return { cases };
  } finally {
    await admin.query(`drop schema if exists ${schema} cascade`);
    await admin.end();
  }
}
