import type { CompiledQuery, ConnectionProvider, DatabaseConnection, QueryResult } from 'kysely';
import type { Reply } from '../driver/results.js';
import type { Statement } from '../driver/statement.js';
import { sessionMisused } from '../errors.js';
import { currentSession } from '../session/ambient.js';
import { runSession } from '../session/run.js';
import type { Session } from '../session/session.js';
import type { State } from '../state.js';
import { Link } from './link.js';
import { queryIn } from './observe.js';

/**
 * Runs statements in one session. They come from its `tx`, or from `db.query` used inside it.
 * Then `joiner` is the state of that `db`, whose timeout, signal and query log apply.
 */
export class SessionLink extends Link implements ConnectionProvider {
  protected readonly state: State;
  readonly #session: Session;
  readonly #joiner: State | undefined;

  constructor(session: Session, joiner?: State) {
    super();
    this.state = joiner?.choseQueryLog || joiner?.settings.logQueries ? joiner : session.state;
    this.#session = session;
    this.#joiner = joiner;
  }

  provideConnection<Result>(consume: (link: DatabaseConnection) => Promise<Result>) {
    return consume(this);
  }

  protected run(statement: Statement): Promise<Reply> {
    // An outer `tx` used inside a nested session would otherwise wait for that very session.
    const current = currentSession(this.#session.state.shared);
    const session = current?.isInside(this.#session) ? current : this.#session;
    const timeout = this.#joiner?.chosenStatementTimeout ?? session.statementTimeout;
    return queryIn(session, statement, timeout, this.#joiner?.settings.signal);
  }
}

/** Gives each statement a session of its own, which is read-only or fenced as its variant is. */
export class OwnSessionLink extends Link {
  protected readonly state: State;

  constructor(state: State) {
    super();
    this.state = state;
  }

  protected run(statement: Statement): Promise<Reply> {
    return runSession(this.state, {
      work: (session) => queryIn(session, statement, session.statementTimeout),
      onReturn: 'commit',
      singleStatement: true,
      signal: this.state.settings.signal,
    });
  }

  override streamQuery<Row>(_query: CompiledQuery): AsyncIterableIterator<QueryResult<Row>> {
    throw sessionMisused('A read-only or fenced Database streams inside its session() only.');
  }
}
