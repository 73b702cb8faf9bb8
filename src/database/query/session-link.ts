import type { ConnectionProvider, DatabaseConnection, TransactionSettings } from 'kysely';
import { anySignal } from '../../core/waiting.js';
import { assertCaughtUp } from '../catch-up/guarantee.js';
import type { DriverConnection } from '../driver/driver.js';
import type { Reply } from '../driver/results.js';
import type { Statement } from '../driver/statement.js';
import { sessionMisused } from '../errors.js';
import { currentSession } from '../session/ambient.js';
import { HeldSession } from '../session/held-session.js';
import { runSession } from '../session/run.js';
import type { Session } from '../session/session.js';
import type { State } from '../state.js';
import { Link } from './link.js';
import { queryIn } from './observe.js';

/** An outer handle used inside a nested session would otherwise wait for that very session. */
function innermost(session: Session): Session {
  const current = currentSession(session.state.shared);
  return current?.isInside(session) ? current : session;
}

/** Runs the statements of a session's `tx`. */
export class SessionLink extends Link implements ConnectionProvider {
  protected readonly state: State;
  protected readonly inTransaction = true;
  readonly #session: Session;

  constructor(session: Session) {
    super();
    this.state = session.state;
    this.#session = session;
  }

  protected get connection(): DriverConnection | undefined {
    return this.#session.connection;
  }

  provideConnection<Result>(consume: (link: DatabaseConnection) => Promise<Result>) {
    return consume(this);
  }

  protected run(statement: Statement, stop?: AbortSignal): Promise<Reply> {
    const session = innermost(this.#session);
    return queryIn(session, statement, session.statementTimeout, stop);
  }

  protected async beginTransaction(): Promise<never> {
    throw sessionMisused('A tx has no transactions of its own. Use db.session().');
  }

  protected endTransaction(): Promise<never> {
    return this.beginTransaction();
  }
}

/** A link of `db.query` on which kysely's own transaction is a session, nested if need be. */
abstract class HoldingLink extends Link {
  readonly held = new HeldSession();
  /** The state of that `db`. */
  protected readonly variant: State;

  constructor(variant: State) {
    super();
    this.variant = variant;
  }

  protected beginTransaction(settings: TransactionSettings): Promise<void> {
    return this.held.begin(this.variant, settings);
  }

  protected endTransaction(how: 'commit' | 'rollback'): Promise<void> {
    return this.held.end(how);
  }

  /** The variant's timeout and signal apply, and not only those of the session. */
  protected join(outer: Session, statement: Statement, stop: AbortSignal | undefined) {
    const { chosenStatementTimeout, settings } = this.variant;
    const session = innermost(outer);
    const timeout = chosenStatementTimeout ?? session.statementTimeout;
    return queryIn(session, statement, timeout, anySignal(settings.signal, stop));
  }
}

/** Runs the statements of `db.query` in the session that it is used in. */
export class JoiningLink extends HoldingLink {
  protected readonly state: State;
  protected readonly inTransaction = true;
  readonly #session: Session;

  constructor(variant: State, session: Session) {
    super(variant);
    this.state = variant.choseQueryLog || variant.settings.logQueries ? variant : session.state;
    this.#session = session;
  }

  protected get connection(): DriverConnection | undefined {
    return this.#session.connection;
  }

  protected run(statement: Statement, stop?: AbortSignal): Promise<Reply> {
    assertCaughtUp(this.variant, this.#session.transaction);
    return this.join(this.held.session ?? this.#session, statement, stop);
  }
}

/** Gives each statement a session of its own, which is read-only or fenced as its variant is. */
export class OwnSessionLink extends HoldingLink {
  protected readonly state = this.variant;

  protected get connection(): DriverConnection | undefined {
    return this.held.session?.connection;
  }

  protected get inTransaction(): boolean {
    return this.held.open;
  }

  protected run(statement: Statement, stop?: AbortSignal): Promise<Reply> {
    if (this.held.session) return this.join(this.held.session, statement, stop);
    return runSession(this.state, {
      work: (session) => queryIn(session, statement, session.statementTimeout),
      onReturn: 'commit',
      singleStatement: true,
      signal: anySignal(this.state.settings.signal, stop),
    });
  }
}
