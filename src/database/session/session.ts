import { type AmbientSession, currentContext, withContext } from '../../core/context.js';
import { ignore, now } from '../../core/waiting.js';
import type { DriverConnection } from '../driver/driver.js';
import type { Reply } from '../driver/results.js';
import type { Statement } from '../driver/statement.js';
import { sessionEnded } from '../errors.js';
import { type Fence, sameFence } from '../fence.js';
import type { State } from '../state.js';
import { type Hook, type Outcome, runHooks } from './hooks.js';
import type { Transaction } from './transaction.js';
import { Turns } from './turns.js';
import { noteCommit } from './writes.js';

/** A statement that is about to finish is cheaper to wait for than to cancel. */
const PATIENCE_BEFORE_ROLLBACK = 100;
const NEVER = Number.NEGATIVE_INFINITY;

/**
 * One session: a transaction, or a savepoint inside its parent.
 *
 * Savepoints form a stack, so a nested session holds its parent's turn from start to end. Whatever
 * else the parent starts meanwhile waits, and is never undone by the nested session's rollback.
 */
export class Session implements AmbientSession {
  readonly outer = currentContext().session;
  readonly state: State;
  readonly transaction: Transaction;
  readonly parent: Session | undefined;
  readonly depth: number;
  readonly readOnly: boolean;
  readonly statementTimeout: number;
  outcome: Outcome | undefined;
  /** Set once it has been told to commit or roll back. From then on it takes no new work. */
  ending: Promise<void> | undefined;
  readonly #turns = new Turns();
  /** When its latest write began, or that of a savepoint which it has released. */
  #lastWrite = NEVER;
  #child: Session | undefined;
  #hooks: Hook[] | undefined;
  /** Set once it can only roll back. From then on, work that is waiting is refused too. */
  #doomed: { reason: unknown } | undefined;
  /** COMMIT or ROLLBACK is on its way, and nothing may interrupt it. */
  #sealed = false;
  #abandonCallback: (reason: unknown) => void = ignore;

  constructor(state: State, transaction: Transaction, parent?: Session) {
    this.state = state;
    this.transaction = transaction;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
    this.readOnly = state.settings.readOnly || parent?.readOnly === true;
    this.statementTimeout =
      state.chosenStatementTimeout ?? parent?.statementTimeout ?? state.settings.statementTimeout;
  }

  get open(): boolean {
    return this.outcome === undefined;
  }

  /** Once the session has ended, the connection may be another's. */
  get connection(): DriverConnection | undefined {
    return this.open ? this.transaction.connection : undefined;
  }

  get enclosesCommit(): boolean {
    return this.transaction.enclosesCommit;
  }

  set enclosesCommit(value: boolean) {
    this.transaction.enclosesCommit = value;
  }

  beforeCommit(run: () => void): void {
    this.addHook({ after: 'lastStatement', run });
  }

  afterCommit(run: () => unknown): void {
    this.addHook({ after: 'commitSent', run });
  }

  afterEnd(run: () => unknown): void {
    if (this.parent) this.parent.afterEnd(run);
    else this.addHook({ after: 'ended', run });
  }

  wroteSince(time: number): boolean {
    return this.#lastWrite > time || this.parent?.wroteSince(time) === true;
  }

  addHook(hook: Hook): void {
    if (this.outcome === undefined) {
      this.#hooks ??= [];
      this.#hooks.push(hook);
    } else if (this.outcome === 'committed' && this.parent) this.parent.addHook(hook);
    else void runHooks(this.state, [hook], this.outcome, this.outer);
  }

  isInside(other: Session): boolean {
    return this.parent !== undefined && (this.parent === other || this.parent.isInside(other));
  }

  /** Those of `fences` that neither this session nor one around it is fenced by. */
  lacks(fences: readonly Fence[]): readonly Fence[] {
    if (fences.length === 0) return fences;
    const rest = fences.filter((fence) => !this.state.fences.some((own) => sameFence(own, fence)));
    return this.parent?.lacks(rest) ?? rest;
  }

  /** Settles as `work` does, or sooner when the session is stopped. */
  call<Result>(work: () => Result | PromiseLike<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#doomed) throw this.#doomed.reason;
      this.#abandonCallback = reject;
      withContext({ session: this }, () => Promise.resolve(work()).then(resolve, reject));
    });
  }

  async query(statement: Statement, timeout: number, signal?: AbortSignal): Promise<Reply> {
    const turn = this.#askTurn(signal);
    if (!this.readOnly && this.state.shared.driver.mayWrite(statement)) this.#lastWrite = now();
    if (turn) await turn;
    try {
      if (this.#doomed) throw sessionEnded();
      return await this.transaction.query(statement, timeout, signal);
    } finally {
      this.#turns.give();
    }
  }

  async nest(state: State, signal: AbortSignal | undefined): Promise<Session> {
    await this.#askTurn(signal);
    try {
      if (this.#doomed) throw sessionEnded();
      const child = new Session(state, this.transaction, this);
      this.#child = child;
      await this.transaction.savepoint(child.depth, child.readOnly && !this.readOnly);
      return child;
    } catch (error) {
      this.#childEnded();
      throw error;
    }
  }

  /** Ends the session from outside its callback, which is not waited for. */
  stop(reason: unknown): void {
    if (this.#sealed) return;
    this.#doom(reason);
    this.#abandonCallback(reason);
    this.#interrupt(reason);
  }

  /** Waits for the work that has been started, then commits. If it cannot, it rolls back. */
  commit(): Promise<void> {
    if (this.ending) return Promise.reject(sessionEnded());
    this.ending = this.#commit();
    return this.ending;
  }

  /** Never fails. */
  rollback(): Promise<void> {
    this.ending ??= this.#rollback();
    return this.ending.catch(ignore);
  }

  #askTurn(signal: AbortSignal | undefined): Promise<void> | undefined {
    if (this.ending || this.#doomed) throw sessionEnded();
    return this.#turns.take(signal);
  }

  async #commit(): Promise<void> {
    const turn = this.#turns.take();
    if (turn) await turn;
    this.#sealed = true;
    try {
      if (this.#doomed) throw this.#doomed.reason;
      if (this.#hooks && !this.parent) {
        for (const { after, run } of this.#hooks) if (after === 'lastStatement') run();
      }
      await this.transaction.commit(this.depth);
    } catch (error) {
      await this.#undo();
      throw error;
    }
    return this.#finish('committed');
  }

  async #rollback(): Promise<void> {
    const turn = this.#turns.take();
    if (turn) {
      const reason = sessionEnded();
      this.#doom(reason);
      // Without a cancel, interrupting costs the connection and the sessions around this one.
      // It repeats, since the statement may still be waiting for its BEGIN.
      const timer = this.transaction.connection.cancellable
        ? setInterval(() => this.#interrupt(reason), PATIENCE_BEFORE_ROLLBACK)
        : undefined;
      await turn;
      clearInterval(timer);
    }
    this.#sealed = true;
    await this.#undo();
  }

  async #undo(): Promise<void> {
    await this.transaction.rollback(this.depth);
    await this.#finish(this.transaction.inDoubt ? 'unknown' : 'rolledBack');
  }

  #finish(outcome: Outcome): Promise<void> | undefined {
    const { parent } = this;
    const hooks = this.#hooks;
    this.outcome = outcome;
    this.#hooks = undefined;
    if (outcome !== 'rolledBack' && this.#lastWrite !== NEVER) {
      if (parent) parent.#lastWrite = Math.max(parent.#lastWrite, this.#lastWrite);
      else if (this.outer) noteCommit(this.outer);
    }
    // The connection goes first, so that hooks can use it even in a pool of one.
    if (parent) parent.#childEnded();
    else this.transaction.release();
    if (!hooks) return undefined;
    if (!parent || outcome !== 'committed') return runHooks(this.state, hooks, outcome, this.outer);
    for (const hook of hooks) parent.addHook(hook);
    return undefined;
  }

  #childEnded(): void {
    this.#child = undefined;
    this.#turns.give();
  }

  #doom(reason: unknown): void {
    this.#doomed ??= { reason };
    const child = this.#child;
    if (!child || child.#sealed) return;
    child.#doom(reason);
    child.#abandonCallback(reason);
  }

  /** Only a user's statement is cancelled, never one that makes or ends a savepoint. */
  #interrupt(reason: unknown): void {
    if (this.transaction.querying) this.transaction.connection.interrupt(reason);
  }
}
