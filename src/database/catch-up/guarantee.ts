import { type AmbientLoad, currentLoad } from '../../core/loads.js';
import type { DriverConnection } from '../driver/driver.js';
import { sessionMisused } from '../errors.js';
import type { DatabaseSettings } from '../settings.js';
import type { State } from '../state.js';

const WARNINGS = {
  standby:
    'The url of the Database leads to a standby, so cached functions and caughtUp() may read old rows. Give the primary as url, with target_session_attrs=primary if it lists several hosts, and the standby in replicas',
  primaryRefused:
    'The primary does not tell its WAL position, so cached functions and caughtUp() use no replica. If the server has them, let the role execute pg_current_wal_insert_lsn, pg_walfile_name and pg_control_system',
  replicaRefused:
    'A replica does not tell its WAL position, so cached functions and caughtUp() do not use it. If the server has them, let the role execute pg_last_wal_replay_lsn and the pg_control functions',
  foreign:
    "A replica is not a physical standby on the primary's timeline, so cached functions and caughtUp() do not use it. Have it follow the primary. If it does, grant pg_read_all_stats to have that seen at once after a failover",
};

/** The cache load around the caller, if its result may be stored. */
export function storedLoad(): AmbientLoad | undefined {
  const load = currentLoad();
  return load?.storedSince === undefined ? undefined : load;
}

/** Whether the caller's reads must see every earlier commit. */
export function mustCatchUp({ settings }: State): boolean {
  return settings.caughtUp || storedLoad() !== undefined;
}

/** For a connection of the primary's pool. A standby cannot tell what it lacks. */
export function warnIfStandby(state: State, { facts }: DriverConnection): void {
  if (facts.standby && mustCatchUp(state)) warnOnce(state, 'standby');
}

/** For a variant that joins a transaction, whose server and snapshot it cannot change. */
export function assertCaughtUp(
  { shared, settings }: State,
  transaction: { readonly settings: DatabaseSettings; readonly onReplica: boolean },
): void {
  if (!settings.caughtUp || transaction.settings.caughtUp) return;
  const { isolation = shared.driver.defaultIsolation } = transaction.settings;
  if (!transaction.onReplica && isolation === 'read committed') return;
  const outer = transaction.onReplica ? 'session on a replica' : `${isolation} transaction`;
  throw sessionMisused(
    `caughtUp() is used inside a ${outer}, which may lack earlier commits. Set caughtUp() on the outermost session.`,
  );
}

/** These describe a set-up, so each read would repeat them. */
export function warnOnce(
  { shared, settings }: State,
  about: keyof typeof WARNINGS,
  fields: { replica?: number; err?: unknown } = {},
): void {
  const key = `${about} ${fields.replica}`;
  if (shared.replicas.warned.has(key)) return;
  shared.replicas.warned.add(key);
  shared.warnings.warn(settings.logger, WARNINGS[about], fields);
}
