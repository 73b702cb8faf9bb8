import type { Client } from 'pg';
import { withCaller } from '../core/stack.js';
import { deferred, ignore, untilAborted, within } from '../core/waiting.js';
import type { Connection } from './driver/connection.js';
import { NO_QUERY_TIMEOUT } from './driver/pg/query-timeout.js';
import {
  commitUnconfirmed,
  DatabaseError,
  notWithDialect,
  POSTGRES_URL,
  sessionMisused,
  timedOut,
} from './errors.js';
import { traitsOf } from './sql/traits.js';
import { enter, type State } from './state.js';

const READ_ONLY = { sql: 'set default_transaction_read_only = on' };

/**
 * Lends a pg client, and closes it afterwards: the kit cannot know what was done to it. Losing the
 * connection rejects at once, since a listener has no query that could fail.
 */
export async function runDedicated<Result>(
  state: State,
  work: (client: Client) => Result | PromiseLike<Result>,
  signal: AbortSignal | undefined,
): Promise<Result> {
  const { shared, settings, fences } = state;
  if (!shared.dedicated) throw notWithDialect('dedicated', `${POSTGRES_URL}. Borrow from its pool`);
  if (fences.length > 0) throw sessionMisused('dedicated() cannot be fenced. Use a session.');
  enter(shared);
  let connection: Connection | undefined;
  try {
    connection = await shared.dedicated.acquire(settings, signal);
    await restrict(connection, state, signal);
    const finish = async (client: Client) => {
      const result = await work(client);
      await untilIdle(client, settings.statementTimeout);
      return result;
    };
    const result = await untilAborted(untilLost(connection, finish), signal);
    if (connection.foreignCommitUnconfirmed) throw commitUnconfirmed(undefined);
    if (connection.status === 'I') return result;
    throw sessionMisused('dedicated() returned inside a transaction, which was rolled back.');
  } catch (error) {
    throw withCaller(error);
  } finally {
    await connection?.cancelForeignQuery();
    await connection?.close();
    shared.lifecycle.leave();
  }
}

async function restrict(
  connection: Connection,
  { settings }: State,
  signal: AbortSignal | undefined,
) {
  const { pooled } = connection.facts;
  if (pooled && settings.readOnly) {
    throw sessionMisused('dedicated() cannot be made read-only behind a pooler. Connect directly.');
  }
  if (connection.embedded) refuseCopyIn(connection.client);
  if (pooled) connection.pooler.warnOnce('dedicated');
  if (settings.readOnly) await connection.send(READ_ONLY, settings.statementTimeout, signal);
}

/** PGlite would exit for good while it waits for the data. */
function refuseCopyIn(client: Client): void {
  const query = client.query.bind(client) as (...values: unknown[]) => unknown;
  const guarded = (given: unknown, ...rest: unknown[]) => {
    const text: unknown = typeof given === 'string' ? given : Object(given).text;
    if (typeof text !== 'string' || traitsOf(text).copies !== 'from') return query(given, ...rest);
    throw new DatabaseError('QUERY_FAILED', 'PGlite cannot run COPY FROM STDIN. Use INSERT there.');
  };
  Object.assign(client, { query: guarded });
}

/** A query that is still running, such as a COPY whose rows have all been read, must get to commit. */
async function untilIdle(client: Client, timeout: number): Promise<void> {
  await within(client.query({ text: '', ...NO_QUERY_TIMEOUT }).catch(ignore), timeout, () => {
    throw timedOut('statement', timeout);
  });
}

function untilLost<Result>(
  connection: Connection,
  work: (client: Client) => Promise<Result>,
): Promise<Result> {
  const outcome = deferred<Result>();
  const tellPool = connection.onLost;
  connection.onLost = (lost, expected) => {
    tellPool(lost, expected);
    outcome.reject(lost.failure);
  };
  work(connection.client).then(outcome.resolve, outcome.reject);
  return outcome.promise;
}
