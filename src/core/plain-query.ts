/**
 * On `db.query`, the same handle without the Database's `plugins` and `parsers`. The repository uses
 * it, since its tables declare their own names and types.
 */
export const PLAIN_QUERY = Symbol.for('plinthkit.plainQuery');

/** On `db.query`, the `HandleOwner` of the Database that made it. */
export const OWNER = Symbol.for('plinthkit.handleOwner');

export interface HandleOwner {
  /** The same for a Database and all of its variants, as a key for caches. */
  readonly key: object;
  warn(message: string, fields: object): void;
}
