// `open(scope, url)` gives a library's `query` builder, and its way to run a `transaction`.
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { Database } from '../../../src/database/index.js';
import { KIT, labelOf, quiet } from './installed.js';

export const kysely = {
  label: labelOf('kysely'),
  entry: 'kysely',
  open(scope, url) {
    const pool = new pg.Pool({ connectionString: url });
    // Without these listeners, a lost connection is an uncaught exception.
    pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
    const query = new Kysely({ dialect: new PostgresDialect({ pool }) });
    scope.defer(() => query.destroy());
    return { query, transaction: (work) => query.transaction().execute(work) };
  },
};

export const kit = {
  ...KIT,
  entry: '../../../src/database/index.ts',
  open(scope, url) {
    const db = new Database({ url, logger: quiet });
    scope.defer(() => db.close());
    return { query: db.query, transaction: (work) => db.session(work) };
  },
};
