import { expect, test } from 'vitest';
import { currentContext } from '../../src/core/context.js';
import { gate, startProxy } from '../support/index.js';
import {
  backendPid,
  failure,
  never,
  notes,
  passTime,
  postgresSchema,
  run,
  write,
} from './helpers.js';

const { url, admin, open } = postgresSchema();
const boom = new Error('boom');

/** Lets two callers pass once both have come, and later ones at once. */
function meeting() {
  const both = gate();
  let arrived = 0;
  return () => (++arrived >= 2 ? both.open() : both.promise);
}

test('a real serialization failure is retried', async () => {
  const db = open({ poolSize: 2, isolation: 'serializable', retry: { retries: 20 } });
  const meet = meeting();
  const claim = async (name) => {
    const free = (await notes(db.query)).length === 0;
    await meet();
    if (free) await write(db.query, name);
  };
  await Promise.all(['a', 'b'].map((name) => db.session(() => claim(name))));
  expect(await notes(db.query)).toHaveLength(1);
});

test('a real deadlock is a conflict for one of the two', async () => {
  const db = open({ poolSize: 2 });
  const meet = meeting();
  const both = (first, second) =>
    db.session(async (tx) => {
      await write(tx, first);
      await meet();
      await write(tx, second);
    });
  const outcomes = await Promise.allSettled([both('a', 'b'), both('b', 'a')]);
  expect(outcomes.flatMap(({ reason }) => reason?.code ?? [])).toEqual(['DATABASE_CONFLICT']);
});

test('many sessions share no more connections than poolSize', async () => {
  const db = open({ poolSize: 3 });
  const pids = await Promise.all(Array.from({ length: 100 }, () => db.session(backendPid)));
  expect(new Set(pids).size).toBeLessThanOrEqual(3);
});

test('waiting for a full pool ends by deadline or abort, and leaks no slot', async () => {
  const db = open();
  const controller = new AbortController();
  const pid = await db.session(async (tx) => {
    const late = db.outside(() => failure(db.connectTimeout(20).session(never)));
    const aborted = db.outside(() => failure(db.session(never, { signal: controller.signal })));
    controller.abort(boom);
    expect(await aborted).toBe(boom);
    expect(await late).toMatchObject({ code: 'DATABASE_TIMEOUT', deadline: 'connect' });
    return backendPid(tx);
  });
  expect(await backendPid(db.query)).toBe(pid);
});

test('a one-read session takes two round trips, or three on a connection that was idle', async () => {
  await using proxy = await startProxy(url);
  const db = open({ url: proxy.url });
  await notes(db.query);
  const roundTrips = async (idleFor) => {
    passTime(idleFor);
    const before = proxy.sent.length;
    await db.session(notes);
    // The server answers once for each simple query and each Sync.
    return proxy.sent.slice(before).match(/[QS]\0\0\0/g).length;
  };
  expect([await roundTrips(5000), await roundTrips(-60_000)]).toEqual([3, 2]);
});

test('sessions of several databases nest independently', async () => {
  const [first, second] = [open(), open()];
  const session = first.session(async () => {
    const outer = currentContext().session;
    await second.session(async () => {
      expect(currentContext().session.outer).toBe(outer);
      await write(first.query, 'first');
      await first.session((tx) => write(tx, 'first nested'));
      await write(second.query, 'second');
      second.afterCommit(() => write(first.query, 'first, from a hook'));
      await first.outside(async () => {
        expect(currentContext().session).toMatchObject({ open: true, outer: undefined });
        expect(await notes(second.query)).toEqual(['second']);
      });
    });
    throw await notes(first.query);
  });
  expect(await failure(session)).toHaveLength(4);
  expect(await notes(admin.query)).toEqual(['second']);
});

test("another database's conflict is not retried", async () => {
  const [first, second] = [open({ retry: { retries: 3 } }), open()];
  let tries = 0;
  const session = first.session(() => {
    tries++;
    return run(second.query, `do $$ begin raise serialization_failure; end $$`);
  });
  expect([(await failure(session)).code, tries]).toEqual(['DATABASE_CONFLICT', 1]);
});
