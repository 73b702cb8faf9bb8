import type { Transaction } from 'kysely';

/** The `tx` of an unsafe session. Either method ends the session: later statements are refused. */
export interface UnsafeTransaction<Schema> extends Transaction<Schema> {
  /**
   * Commits and runs the `afterCommit` hooks. In a nested session, the work and the hooks still
   * wait for the outermost commit.
   */
  commit(): Promise<void>;
  /** Undoes the session's work and runs the `afterRollback` hooks. */
  rollback(): Promise<void>;
}
