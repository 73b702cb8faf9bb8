import { withCaller } from '../../core/stack.js';
import { ignore } from '../../core/waiting.js';
import type { DriverConnection } from '../driver/driver.js';
import { sessionMisused } from '../errors.js';
import type { State } from '../state.js';

const LEFT_OPEN =
  'A raw BEGIN was not committed before its connection went back to the pool, so the transaction was rolled back. Later statements are not part of it. Use db.session()';

/** A transaction gets its id with its first write. */
const TRANSACTION_ID_SQL = 'select txid_current_if_assigned()::text';

/** For a transaction that its borrower left open, which the pool rolls back. Rejects if writes are lost. */
export async function reportOpenTransaction(
  { shared, settings }: State,
  connection: DriverConnection,
): Promise<void> {
  if (connection.failure) return;
  // Also with the error, which kysely drops for a statement that has a signal.
  shared.warnings.warn(settings.logger, LEFT_OPEN);
  // The borrower has seen a failure, or has not waited for the outcome.
  if (connection.busy || connection.status === 'E') return;
  const rows = shared.driver.postgres
    ? await connection.ask(TRANSACTION_ID_SQL, [], settings.statementTimeout).catch(ignore)
    : undefined;
  if (rows?.[0]?.[0] !== null) throw withCaller(sessionMisused(`${LEFT_OPEN}.`));
}
