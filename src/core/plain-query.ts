/**
 * On `db.query`, the same handle without the Database's `plugins` and `parsers`. The repository uses
 * it, since its tables declare their own names and types.
 */
export const PLAIN_QUERY = Symbol.for('plinthkit.plainQuery');

/** On `db.query`, an object that a Database and all of its variants share, as a key for caches. */
export const DATABASE_KEY = Symbol.for('plinthkit.databaseKey');
