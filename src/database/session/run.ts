import { withCaller } from '../../core/stack.js';
import { ignore, onAbort, sleep } from '../../core/waiting.js';
import { assertCaughtUp } from '../catch-up/guarantee.js';
import { sessionMisused } from '../errors.js';
import { databaseSession } from '../events.js';
import { type DatabaseSettings, ISOLATION_LEVELS } from '../settings.js';
import { enter, type State } from '../state.js';
import { currentSession } from './ambient.js';
import { checkSql, claimSql } from './fence-sql.js';
import { Session } from './session.js';
import { Transaction } from './transaction.js';

export interface SessionJob<Result> {
  readonly work: (session: Session) => Result | PromiseLike<Result>;
  /** What happens when `work` returns. */
  readonly onReturn: 'commit' | 'rollback';
  readonly signal: AbortSignal | undefined;
  /** `work` runs none of the user's code, so it can start again when its replica is lost. */
  readonly singleStatement?: boolean;
}

/** Runs a session: a savepoint inside the caller's session, or else a transaction. */
export function runSession<Result>(state: State, job: SessionJob<Result>): Promise<Result> {
  const parent = currentSession(state.shared);
  return databaseSession.hasSubscribers ? observe(state, job, parent) : run(state, job, parent);
}

function run<Result>(state: State, job: SessionJob<Result>, parent: Session | undefined) {
  return parent ? runNested(state, job, parent) : runOutermost(state, job);
}

function observe<Result>(state: State, job: SessionJob<Result>, parent: Session | undefined) {
  const facts = { nested: parent !== undefined, outcome: 'rolledBack', tries: 0 } as const;
  return databaseSession.trace(facts, (event) => {
    let latest: Session | undefined;
    const work = (session: Session) => {
      latest = session;
      event.tries++;
      return job.work(session);
    };
    return run(state, { ...job, work }, parent).finally(() => {
      event.outcome = latest?.outcome ?? 'rolledBack';
    });
  });
}

async function runOutermost<Result>(state: State, job: SessionJob<Result>): Promise<Result> {
  const { shared, settings } = state;
  enter(shared);
  try {
    for (let retry = 1, mayUseReplica = true; ; ) {
      const transaction = await Transaction.begin(state, job.signal, mayUseReplica);
      const session = new Session(state, transaction);
      transaction.watchIdleness((error) => session.stop(error));
      try {
        return await runAndEnd(session, job);
      } catch (error) {
        if (job.singleStatement && transaction.lostReplica(error)) {
          mayUseReplica = false;
          continue;
        }
        const repeatable = session.outcome === 'rolledBack' && transaction.conflicted(error);
        if (!repeatable || retry > settings.retry.retries) throw error;
      }
      await sleep(settings.retry.backoff(retry++), job.signal);
    }
  } catch (error) {
    throw withCaller(error);
  } finally {
    shared.lifecycle.leave();
  }
}

// A savepoint keeps its transaction's snapshot, so only the outermost session can usefully retry.
async function runNested<Result>(state: State, job: SessionJob<Result>, parent: Session) {
  assertIsolation(state, parent.transaction.settings);
  assertCaughtUp(state, parent.transaction);
  const fences = parent.lacks(state.fences);
  const fencedWork = async (session: Session) => {
    // Here the claim is part of the transaction, whose lock on the row keeps successors out.
    const sql = session.readOnly ? checkSql(fences) : claimSql(fences);
    await session.query({ sql, leavesNothing: true }, session.statementTimeout);
    return job.work(session);
  };
  try {
    const session = await parent.nest(state, job.signal);
    return await runAndEnd(session, fences.length > 0 ? { ...job, work: fencedWork } : job);
  } catch (error) {
    throw withCaller(error);
  }
}

async function runAndEnd<Result>(session: Session, job: SessionJob<Result>): Promise<Result> {
  const { work, onReturn, signal } = job;
  const unsubscribe = signal ? onAbort(signal, () => session.stop(signal.reason)) : ignore;
  try {
    signal?.throwIfAborted();
    const result = await session.call(() => work(session));
    await session[onReturn]();
    return result;
  } catch (error) {
    await session.rollback();
    throw error;
  } finally {
    unsubscribe();
  }
}

function assertIsolation({ shared, settings }: State, outermost: DatabaseSettings): void {
  const wanted = settings.isolation;
  const given = outermost.isolation ?? shared.driver.defaultIsolation;
  if (wanted && ISOLATION_LEVELS.indexOf(wanted) > ISOLATION_LEVELS.indexOf(given)) {
    throw sessionMisused(
      `A nested session asks for ${wanted} isolation inside a ${given} transaction. Set the isolation on the outermost session.`,
    );
  }
}
