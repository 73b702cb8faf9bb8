import { LONGEST_TIMER } from '../../core/duration.js';
import type { Connection } from '../driver/connection.js';
import { type Commands, encodeCommands } from '../driver/pg/batch.js';
import { commitUnknown, DatabaseError, sessionAborted } from '../errors.js';
import type { DatabaseSettings } from '../settings.js';

const COMMIT = { sql: 'commit' };
const ROLLBACK = { sql: 'rollback' };

/** Lets the kit's own deadline, which has the better error, come before the server's. */
const SERVER_MARGIN = 1000;

/** A rollback takes no time on a live server, and the caller's error is waiting behind it. */
const ROLLBACK_TIMEOUT = 3000;

const encodedBegins = new WeakMap<DatabaseSettings, Commands>();

export function beginSql(
  connection: Connection,
  settings: DatabaseSettings,
  isolation: string | undefined,
  readOnly: boolean,
): string {
  const begin = `begin${isolation ? ` isolation level ${isolation}` : ''}${readOnly ? ' read only' : ''}`;
  if (connection.embedded) return begin;
  // In the same round trip: the server frees the locks even if this process freezes or is cut off.
  const limit = Math.min(settings.idleTransactionTimeout + SERVER_MARGIN, LONGEST_TIMER);
  return `${begin}; set local idle_in_transaction_session_timeout = ${limit}`;
}

/** A session's BEGIN, to be sent together with its first statement. */
export function beginCommands(connection: Connection, settings: DatabaseSettings): Commands {
  let commands = encodedBegins.get(settings);
  if (!commands) {
    const sql = beginSql(connection, settings, settings.isolation, settings.readOnly);
    commands = encodeCommands(sql.split('; '));
    encodedBegins.set(settings, commands);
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
