import { ignore } from '../../core/waiting.js';
import { commitUnconfirmed, DatabaseError } from '../errors.js';
import { traitsOf } from '../sql/traits.js';
import type { Connection } from './connection.js';
import { BACK_TO_GUARD, Batch } from './pg/batch.js';
import type { Commands } from './pg/messages.js';
import { type Reply, rolledBackFully } from './results.js';
import { noteCreation, noteSchemaChange } from './schema-changes.js';
import { isPreparable, maybeOutOfDate, type Statement } from './statement.js';

const MOST_PARAMETERS = 65_535;
const NO_SUCH_STATEMENT = '26000';
const NONE: readonly unknown[] = [];
const CODE_OR_TYPE = /\b(?:function|procedure|trigger|type|extension)\b/i;
const CHECK_TIMEOUT = 1000;

/** Whether BEGIN can travel with the statement, and whether it can be prepared. */
export function canPrepare(connection: Connection, statement: Statement): boolean {
  const { canBatch, embedded, failure, status } = connection;
  return canBatch && !embedded && !failure && status !== 'E' && isPreparable(statement);
}

/** Runs a user's statement, noting what it does to the connection. `begin` needs `canPrepare`. */
export async function runStatement(
  connection: Connection,
  statement: Statement,
  timeout: number,
  signal: AbortSignal | undefined,
  prepared: boolean,
  begin?: Commands,
): Promise<Reply> {
  const { sql, parameters = NONE, portal } = statement;
  const traits = traitsOf(sql);
  statement.abandoned?.throwIfAborted();
  if (parameters.length > MOST_PARAMETERS) {
    const message = `A statement takes at most ${MOST_PARAMETERS} parameters, and this one has ${parameters.length}. Split it up.`;
    throw new DatabaseError('QUERY_FAILED', message);
  }
  if (traits.copies) {
    const message =
      'COPY with STDIN or STDOUT needs a stream. Run it with pg-copy-streams in db.dedicated().';
    throw new DatabaseError('QUERY_FAILED', message);
  }
  if (!statement.leavesNothing) connection.leftovers.noteStatement(traits, parameters);
  const { statements: cache, pooler, status } = connection;
  const keeps = prepared && pooler.keepsStatements && canPrepare(connection, statement);
  let sent: Statement | Batch = statement;
  // Before the try, where it would cost the statement its place in the cache.
  if (keeps) signal?.throwIfAborted();
  if (keeps) sent = new Batch(statement, { cache, inTransaction: status === 'T', begin });
  else if (begin || (portal && connection.canBatch)) sent = new Batch(statement, { begin });
  let replies: Reply[];
  try {
    replies = await connection.send(sent, timeout, signal);
  } catch (error) {
    if (!keeps) throw error;
    await undoIfOutOfDate(connection, sent as Batch, error, timeout, begin);
    return await runStatement(connection, statement, timeout, signal, prepared, begin);
  }
  connection.wrote ||= traits.tables.length > 0 && !connection.facts.standby;
  for (const reply of replies) {
    if (rolledBackFully(sql, reply)) connection.endings++;
    if (reply.command === 'ALTER' || reply.command === 'DROP') noteSchemaChange();
    else if (reply.command === 'CREATE' && CODE_OR_TYPE.test(sql)) noteCreation();
  }
  if (connection.interrupted && !traits.onlyReads) await assertNotCutShort(connection);
  const reply = replies.at(-1) as Reply;
  return traits.listens ? { ...reply, command: 'LISTEN' } : reply;
}

/**
 * For a commit that succeeded although it was told to stop. The cancel may have ended its wait for
 * a standby, and `client_min_messages` can hide the server's warning about that.
 */
export async function assertNotCutShort(connection: Connection): Promise<void> {
  const { interrupted, status } = connection;
  if (!interrupted || status !== 'I') return;
  // Without an answer, the earlier facts count.
  await connection.inspect(CHECK_TIMEOUT).catch(ignore);
  if (connection.facts.synchronous) throw commitUnconfirmed(interrupted.reason);
}

/** Lets a prepared statement that is out of date be prepared again. Rethrows any other failure. */
async function undoIfOutOfDate(
  connection: Connection,
  batch: Batch,
  error: unknown,
  timeout: number,
  begin: Commands | undefined,
): Promise<void> {
  if (batch.reused && !(batch.failedToBind && maybeOutOfDate(error))) throw error;
  connection.statements.evict(batch.sql);
  if (!batch.reused) throw error;
  const lost = (error as DatabaseError).sqlState === NO_SUCH_STATEMENT;
  if (lost && connection.facts.pooled) connection.pooler.lostStatement();
  if (!connection.interrupted && (batch.guarded || begin)) {
    await connection.send({ sql: batch.guarded ? BACK_TO_GUARD : 'rollback' }, timeout);
  }
  if (connection.interrupted) throw connection.interrupted.reason;
}
