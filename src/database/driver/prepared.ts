import { DatabaseError } from '../errors.js';
import { BACK_TO_GUARD, Batch, type Commands } from './batch.js';
import type { Connection, Statement } from './connection.js';
import type { Reply } from './results.js';

/** Longer texts are bulk writes, which seldom repeat and hold much of the server's memory. */
const LONGEST_TEXT = 10_000;

/** A changed result type, a lost statement, or a parameter that no longer fits its column. */
const MAYBE_OUT_OF_DATE = /^(0A|26|42|22)/;

const SINGLE_STATEMENTS = /^(Select|Insert|Update|Delete|Merge)QueryNode$/;

/** Raw text without parameters may hold several commands, which cannot be prepared. */
export function isPreparable({ sql, parameters, query }: Statement): boolean {
  if (!query || sql.length > LONGEST_TEXT) return false;
  return Boolean(parameters?.length) || SINGLE_STATEMENTS.test(query.kind);
}

/** Runs a statement from the connection's cache. One that is out of date is prepared again. */
export async function sendPrepared(
  connection: Connection,
  statement: Statement,
  timeout: number,
  signal: AbortSignal | undefined,
  begin: Commands | undefined,
): Promise<Reply[]> {
  signal?.throwIfAborted();
  const { sql, parameters = [] } = statement;
  const { statements, status } = connection;
  const batch = new Batch(sql, parameters, statements, status === 'T', begin);
  try {
    return await connection.send(batch, timeout, signal);
  } catch (error) {
    if (batch.reused && !(batch.failedToBind && maybeOutOfDate(error))) throw error;
    statements.evict(batch.sql);
    if (!batch.reused) throw error;
  }
  throwIfInterrupted(connection);
  if (batch.guarded || begin) {
    await connection.send({ sql: batch.guarded ? BACK_TO_GUARD : 'rollback' }, timeout);
    throwIfInterrupted(connection);
  }
  return sendPrepared(connection, statement, timeout, signal, begin);
}

function throwIfInterrupted({ interrupted }: Connection): void {
  if (interrupted) throw interrupted.reason;
}

function maybeOutOfDate(error: unknown): boolean {
  return error instanceof DatabaseError && MAYBE_OUT_OF_DATE.test(error.sqlState ?? '');
}
