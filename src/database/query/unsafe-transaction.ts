import type { Transaction } from 'kysely';

/** The `tx` of an unsafe session. Either method ends the session: later statements are refused. */
export interface UnsafeTransaction<Schema> extends Transaction<Schema> {
  /** Commits and runs the `afterCommit` hooks. Nested, it leaves that to the outermost session. */
  commit(): Promise<void>;
  rollback(): Promise<void>;
}
