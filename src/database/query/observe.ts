import type { DriverConnection } from '../driver/driver.js';
import type { Reply } from '../driver/results.js';
import type { Statement } from '../driver/statement.js';
import { DatabaseError } from '../errors.js';
import { databaseStatement } from '../events.js';
import type { Session } from '../session/session.js';
import { describeStatement } from './describe.js';

/** Runs a user's statement in a session. */
export function queryIn(
  session: Session,
  statement: Statement,
  timeout: number,
  signal?: AbortSignal,
): Promise<Reply> {
  if (!databaseStatement.hasSubscribers) return session.query(statement, timeout, signal);
  const run = session.query.bind(session, statement, timeout, signal);
  return observeStatement(statement, session.transaction.connection, run);
}

export function observeStatement(
  statement: Statement,
  { system, server }: DriverConnection,
  run: () => Promise<Reply>,
): Promise<Reply> {
  const facts = { ...describeStatement(statement, system), system, server };
  const results = { rowCount: undefined, sqlState: undefined };
  return databaseStatement.trace({ ...facts, ...results }, async (event) => {
    try {
      const reply = await run();
      event.rowCount = reply.rowCount ?? undefined;
      return reply;
    } catch (error) {
      if (error instanceof DatabaseError) event.sqlState = error.sqlState;
      throw error;
    }
  });
}
