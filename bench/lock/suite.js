import { compare, measureOnce } from '../harness/compare.js';
import { best, compared } from '../harness/report.js';

const contenders = new URL('contenders.js', import.meta.url);
const PEERS = ['redlock', 'redis-semaphore', 'verrou'];
const MANUAL = 'plinthkit, acquire';
const ALL = ['plinthkit', ...PEERS];

export default async function run() {
  const measure = (title, parameters, timing, names = ALL) =>
    compare(title, contenders, names, parameters, timing);
  const hot = await measure(
    '8 clients',
    { clients: 8, hold: 2, pause: 5 },
    { starts: 1, rounds: 3, each: 2500 },
  );
  const many = await measure('uncontended, 64 callers', { callers: 64 }, { starts: 3 });
  const one = await measure(
    'uncontended, 1 caller',
    { callers: 1 },
    { starts: 7, rounds: 12, each: 100, warmUp: 2000 },
    [...ALL, MANUAL],
  );
  const left = await measureOnce('a million locks', contenders, 'plinthkit, leftovers', {
    total: 1_000_000,
  });

  const cases = [
    compared('8 clients: sections/s', hot.plinthkit.perSecond, best(hot, PEERS), {
      atLeast: 1.4,
      headline: 'Locks/s, 8 clients on one key',
    }),
    compared('8 clients: p99 wait in ms', hot.plinthkit.p99, best(hot, PEERS, 'p99', Math.min), {
      atMost: 0.2,
    }),
    compared('uncontended locks/s, 64 callers', many.plinthkit.perSecond, best(many, PEERS), {
      atLeast: 1,
    }),
    compared('uncontended locks/s, 1 caller, `run`', one.plinthkit.perSecond, best(one, PEERS), {
      atLeast: 0.8,
      headline: 'Locks/s, 1 caller',
    }),
    compared('uncontended locks/s, 1 caller, `acquire`', one[MANUAL].perSecond, best(one, PEERS), {
      atLeast: 0.8,
    }),
  ];
  return { cases, notes: [`Keys left in Redis after a million locks: ${left.keys}.`] };
}
