import { compare } from '../harness/compare.js';
import { against, best, compared } from '../harness/report.js';
import { withCustomers } from '../harness/schema.js';
import { ROWS } from './contenders.js';
import { READERS } from './readers.js';

const contenders = new URL('contenders.js', import.meta.url);
const readers = new URL('readers.js', import.meta.url);
const CUSTOMERS = `select id, 'Customer ' || id as name, id || '@example.com' as email, true as active,
  now() - id * interval '1 day' as created_at, now() as updated_at
  from generate_series(0, ${ROWS - 1}) id`;

async function transactions(schema) {
  const names = ['plinthkit', 'plinthkit, prepared', 'kysely'];
  const timing = { starts: 5, rounds: 10, each: 300, warmUp: 4000 };
  const results = await compare('transactions', contenders, names, { schema }, timing);
  const kysely = best(results, ['kysely']);
  return [
    compared('transactions/s', results.plinthkit.perSecond, kysely, {
      atLeast: 0.9,
      headline: 'Transactions/s',
    }),
    compared('transactions/s with `prepared()`', results['plinthkit, prepared'].perSecond, kysely, {
      atLeast: 1.2,
    }),
  ];
}

async function reads(schema) {
  const timing = { starts: 4, rounds: 8, each: 250, warmUp: 2500 };
  const results = await compare('reads', readers, READERS, { schema }, timing);
  const row = (title, name, peers, atLeast, headline) =>
    compared(title, results[name].perSecond, against(results, peers), { atLeast, headline });
  return [
    row(
      'reads/s outside a session',
      'plinthkit',
      ['postgres.js', 'pg', 'kysely'],
      0,
      'Single reads/s',
    ),
    row('reads/s with `prepared()`', 'plinthkit, prepared', ['postgres.js']),
    row('reads/s with `prepared()`, beside pg', 'plinthkit, prepared', ['pg, named'], 0.9),
    row('`Repository.get`/s', 'repository', ['kysely'], 0.9),
    row('`Repository.get`/s with `prepared()`', 'repository, prepared', [
      'postgres.js',
      'pg, named',
    ]),
  ];
}

export default function run() {
  return withCustomers(CUSTOMERS, async (schema) => ({
    cases: [...(await transactions(schema)), ...(await reads(schema))],
  }));
}
