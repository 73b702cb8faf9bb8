import { now } from '../../core/waiting.js';
import { rollback, sessionBeginSql } from '../driver/commands.js';
import type { Connection } from '../driver/connection.js';
import { DatabaseError } from '../errors.js';
import type { Replica } from '../replicas.js';
import type { State } from '../state.js';
import { warnOnce } from './guarantee.js';
import {
  type Position,
  PROGRESS_SQL,
  type Progress,
  type ProgressRow,
  progressTo,
  REFUSAL_LASTS,
} from './wal.js';

/** Under a write load, even a healthy replica is always a moment behind. */
const PAUSES = [1, 2, 4, 8];
const LONGEST_WAIT = 20;
/** After a wait in vain, reads look at the replica once and move on, for this long. */
const NO_WAITS_FOR = 1000;

export interface Check {
  readonly state: State;
  readonly position: Position;
  readonly signal: AbortSignal | undefined;
}

/** Begins the session if the replica has reached the position, and otherwise leaves no transaction. */
export async function beginIfCaughtUp(
  check: Check,
  replica: Replica,
  connection: Connection,
  timeout: number,
): Promise<void> {
  if (now() < replica.noChecksUntil) return;
  const fields = { replica: replica.index };
  try {
    const progress = await waitBriefly(replica, (pause) => look(check, connection, timeout, pause));
    if (progress === 'caughtUp') return;
    if (progress === 'foreign') warnOnce(check.state, 'foreign', fields);
  } catch (err) {
    if (!(err instanceof DatabaseError) || err.code !== 'QUERY_FAILED') throw err;
    replica.noChecksUntil = now() + REFUSAL_LASTS;
    warnOnce(check.state, 'replicaRefused', { ...fields, err });
  }
  await rollback(connection, timeout);
}

async function waitBriefly(replica: Replica, lookAfter: (pause: number) => Promise<Progress>) {
  let progress = await lookAfter(0);
  const deadline = now() + LONGEST_WAIT;
  if (progress === 'behind' && now() >= replica.noWaitsUntil) {
    for (const pause of PAUSES) {
      progress = await lookAfter(pause);
      if (progress !== 'behind' || now() >= deadline) break;
    }
    replica.noWaitsUntil = now() + NO_WAITS_FOR;
  }
  if (progress === 'caughtUp') replica.noWaitsUntil = 0;
  return progress;
}

/**
 * The check and the session's BEGIN are one message, so a pooler gives both to the same server. The
 * check has a transaction of its own, or repeatable read would keep a snapshot from before it.
 */
async function look(
  { state, position, signal }: Check,
  connection: Connection,
  timeout: number,
  pause: number,
): Promise<Progress> {
  const commands = [
    ...(pause > 0 ? ['rollback'] : []),
    'begin isolation level read committed',
    ...(pause > 0 ? [`select pg_sleep(${pause / 1000})`] : []),
    PROGRESS_SQL,
    'rollback',
    sessionBeginSql(connection, state.settings),
  ];
  const replies = await connection.send(
    { sql: commands.join('; '), asText: true },
    timeout,
    signal,
  );
  const row = replies[commands.indexOf(PROGRESS_SQL)]?.rows[0];
  return progressTo(position, row as ProgressRow | undefined);
}
