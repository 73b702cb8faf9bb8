import { ignore, onAbort, sleep } from '../../core/waiting.js';
import { sessionMisused } from '../errors.js';
import { databaseSession } from '../events.js';
import { type DatabaseSettings, ISOLATION_LEVELS } from '../settings.js';
import { enter, type State } from '../state.js';
import { currentScope } from './ambient.js';
import { checkSql, claimSql } from './fence-sql.js';
import { Scope } from './scope.js';
import { Transaction } from './transaction.js';

export interface SessionPlan<Result> {
  readonly work: (scope: Scope) => Result | PromiseLike<Result>;
  /** What happens when `work` returns. */
  readonly onReturn: 'commit' | 'rollback';
  readonly signal: AbortSignal | undefined;
  /** `work` runs none of the user's code, so it can start again when its replica is lost. */
  readonly singleStatement?: boolean;
}

/** Runs a session: a savepoint inside the caller's session, or else a transaction. */
export function runSession<Result>(state: State, plan: SessionPlan<Result>): Promise<Result> {
  const parent = currentScope(state.shared);
  return databaseSession.hasSubscribers ? observe(state, plan, parent) : run(state, plan, parent);
}

function run<Result>(state: State, plan: SessionPlan<Result>, parent: Scope | undefined) {
  return parent ? runNested(state, plan, parent) : runOutermost(state, plan);
}

function observe<Result>(state: State, plan: SessionPlan<Result>, parent: Scope | undefined) {
  const facts = { nested: parent !== undefined, outcome: 'rolledBack', tries: 0 } as const;
  return databaseSession.trace(facts, (event) => {
    let latest: Scope | undefined;
    const work = (scope: Scope) => {
      latest = scope;
      event.tries++;
      return plan.work(scope);
    };
    return run(state, { ...plan, work }, parent).finally(() => {
      event.outcome = latest?.outcome ?? 'rolledBack';
    });
  });
}

async function runOutermost<Result>(state: State, plan: SessionPlan<Result>): Promise<Result> {
  const { shared, settings } = state;
  enter(shared);
  try {
    for (let retry = 1, mayUseReplica = true; ; ) {
      const transaction = await Transaction.begin(state, plan.signal, mayUseReplica);
      const scope = new Scope(state, transaction);
      transaction.watchIdleness((error) => scope.stop(error));
      try {
        return await runScope(scope, plan);
      } catch (error) {
        if (plan.singleStatement && transaction.lostReplica(error)) {
          mayUseReplica = false;
          continue;
        }
        const repeatable = scope.outcome === 'rolledBack' && transaction.conflicted(error);
        if (!repeatable || retry > settings.retry.retries) throw error;
      }
      await sleep(settings.retry.backoff(retry++), plan.signal);
    }
  } finally {
    shared.lifecycle.leave();
  }
}

// A savepoint keeps its transaction's snapshot, so only the outermost session can usefully retry.
async function runNested<Result>(state: State, plan: SessionPlan<Result>, parent: Scope) {
  assertIsolation(state.settings, parent.transaction.settings);
  const fences = parent.lacks(state.fences);
  const fencedWork = async (scope: Scope) => {
    // Here the claim is part of the transaction, whose lock on the row keeps successors out.
    const sql = scope.readOnly ? checkSql(fences) : claimSql(fences);
    await scope.query({ sql }, scope.statementTimeout);
    return plan.work(scope);
  };
  const scope = await parent.nest(state, plan.signal);
  return runScope(scope, fences.length > 0 ? { ...plan, work: fencedWork } : plan);
}

async function runScope<Result>(scope: Scope, plan: SessionPlan<Result>): Promise<Result> {
  const { work, onReturn, signal } = plan;
  const unsubscribe = signal ? onAbort(signal, () => scope.stop(signal.reason)) : ignore;
  try {
    signal?.throwIfAborted();
    const result = await scope.call(() => work(scope));
    await scope[onReturn]();
    return result;
  } catch (error) {
    await scope.rollback();
    throw error;
  } finally {
    unsubscribe();
  }
}

function assertIsolation(
  { isolation: wanted }: DatabaseSettings,
  outermost: DatabaseSettings,
): void {
  const given = outermost.isolation ?? 'read committed';
  if (wanted && ISOLATION_LEVELS.indexOf(wanted) > ISOLATION_LEVELS.indexOf(given)) {
    throw sessionMisused(
      `A nested session asks for ${wanted} isolation inside a ${given} transaction. Set the isolation on the outermost session.`,
    );
  }
}
