import type { TransactionSettings } from 'kysely';
import { LONGEST_TIMER } from '../../core/duration.js';
import { commitUnknown, DatabaseError, sessionAborted } from '../errors.js';
import type { DatabaseSettings } from '../settings.js';
import type { Connection } from './connection.js';
import { ROLLBACK_TIMEOUT, sessionMode } from './driver.js';
import { type Commands, encodeCommands } from './pg/messages.js';
import { assertNotCutShort } from './run-statement.js';

const COMMIT = { sql: 'commit' };
const ROLLBACK = { sql: 'rollback' };

/** Lets the kit's own deadline, which has the better error, come before the server's. */
const SERVER_MARGIN = 1000;

const plainBegins = new WeakMap<DatabaseSettings, Commands>();
const limitedBegins = new WeakMap<DatabaseSettings, Commands>();

export function beginSql(
  connection: Connection,
  settings: DatabaseSettings,
  { isolationLevel: isolation, accessMode }: TransactionSettings,
): string {
  const begin = `begin${isolation ? ` isolation level ${isolation}` : ''}${accessMode ? ` ${accessMode}` : ''}`;
  if (!needsIdleLimit(connection, settings)) return begin;
  // In the same round trip: the server frees the locks even if this process freezes or is cut off.
  return `${begin}; set local idle_in_transaction_session_timeout = ${idleLimitOf(settings)}`;
}

export function sessionBeginSql(connection: Connection, settings: DatabaseSettings): string {
  return beginSql(connection, settings, sessionMode(settings));
}

function idleLimitOf(settings: DatabaseSettings): number {
  return Math.min(settings.idleTransactionTimeout + SERVER_MARGIN, LONGEST_TIMER);
}

/** A stricter limit of the server or the role stays as it is. */
function needsIdleLimit({ embedded, facts }: Connection, settings: DatabaseSettings): boolean {
  return !embedded && idleLimitOf(settings) < facts.idleTransactionLimit;
}

/** A session's BEGIN, to be sent together with its first statement. */
export function beginCommands(connection: Connection, settings: DatabaseSettings): Commands {
  const encoded = needsIdleLimit(connection, settings) ? limitedBegins : plainBegins;
  let commands = encoded.get(settings);
  if (!commands) {
    commands = encodeCommands(sessionBeginSql(connection, settings).split('; '));
    encoded.set(settings, commands);
  }
  return commands;
}

export async function commit(
  connection: Connection,
  timeout: number,
  statement = COMMIT,
): Promise<void> {
  if (connection.failure) throw connection.failure;
  // PostgreSQL would answer this COMMIT by rolling back, without an error.
  if (connection.status === 'E') throw sessionAborted(undefined);
  try {
    await connection.send(statement, timeout);
  } catch (error) {
    const endedWhileIdle = error instanceof DatabaseError && error.deadline === 'idleTransaction';
    throw connection.failure && !endedWhileIdle ? commitUnknown(error) : error;
  }
  if (connection.interrupted) await assertNotCutShort(connection);
}

/** Never fails: a connection that cannot roll back is dropped, which rolls back too. */
export async function rollback(
  connection: Connection,
  timeout: number,
  statement = ROLLBACK,
): Promise<void> {
  if (connection.failure || connection.status === 'I') return;
  try {
    await connection.send(statement, Math.min(timeout, ROLLBACK_TIMEOUT));
  } catch (error) {
    connection.destroy(error);
  }
}
