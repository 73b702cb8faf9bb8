import { compare, measureOnce } from '../harness/compare.js';
import { best, printAll, printTable, TARGET_HEADER, targetRow } from '../harness/report.js';

const contenders = new URL('contenders.js', import.meta.url);
const PEERS = ['redlock', 'redis-semaphore', 'verrou'];
const MANUAL = 'plinthkit, acquire';
const ALL = ['plinthkit', ...PEERS];

export default async function run() {
  const cases = {};
  const measure = async (title, parameters, timing, names = ALL) => {
    cases[title] = await compare(title, contenders, names, parameters, timing);
    return cases[title];
  };
  const hot = await measure(
    '8 clients',
    { clients: 8, hold: 2, pause: 5 },
    { starts: 1, rounds: 3, each: 2500 },
  );
  const many = await measure('uncontended, 64 callers', { callers: 64 }, { starts: 3 });
  const one = await measure('uncontended, 1 caller', { callers: 1 }, { each: 100, warmUp: 2500 }, [
    ...ALL,
    MANUAL,
  ]);
  const left = await measureOnce('a million locks', contenders, 'plinthkit, leftovers', {
    total: 1_000_000,
  });

  printTable(TARGET_HEADER, [
    targetRow('8 clients: sections/s', hot.plinthkit.perSecond, best(hot, PEERS), { atLeast: 1.4 }),
    targetRow('8 clients: p99 wait in ms', hot.plinthkit.p99, best(hot, PEERS, 'p99', Math.min), {
      atMost: 0.2,
    }),
    targetRow('uncontended locks/s, 64 callers', many.plinthkit.perSecond, best(many, PEERS), {
      atLeast: 1,
    }),
    targetRow('uncontended locks/s, 1 caller, `run`', one.plinthkit.perSecond, best(one, PEERS), {
      atLeast: 0.85,
    }),
    targetRow('the same with `acquire` and `release`', one[MANUAL].perSecond, best(one, PEERS), {
      atLeast: 0.85,
    }),
  ]);
  printAll(cases);
  console.log(`\nKeys left after a million locks: ${left.keys}`);
}
