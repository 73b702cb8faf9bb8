import { once } from 'node:events';
import { type Dialect, type Generated, type Kysely, sql } from 'kysely';
import type pg from 'pg';
import { Database, type DatabaseError, type DatabaseOptions } from 'plinthkit/database';
import { expectTypeOf } from 'vitest';

interface Schema {
  users: { id: Generated<number>; email: string };
}

const db = new Database<Schema>({ url: 'pglite://memory', poolSize: 10, replicas: [] });
const emails = (tx: Kysely<Schema>) => tx.selectFrom('users').select('email').execute();

expectTypeOf(db.query).toEqualTypeOf<Kysely<Schema>>();
expectTypeOf(db.session(emails)).toEqualTypeOf<Promise<{ email: string }[]>>();
expectTypeOf(db.session(() => 1)).toEqualTypeOf<Promise<number>>();
expectTypeOf(db.unsafeSession((tx) => tx.commit())).toEqualTypeOf<Promise<void>>();
expectTypeOf(db.outside(() => emails(db.query))).toEqualTypeOf<Promise<{ email: string }[]>>();
expectTypeOf(db.isolation('serializable').retry({ retries: 5 }).readOnly()).toEqualTypeOf(db);
expectTypeOf<DatabaseError['constraint']>().toEqualTypeOf<string | undefined>();

expectTypeOf(db.dedicated((client) => client.query<{ id: number }>('select 1 as id')))
  .resolves.toHaveProperty('rows')
  .toEqualTypeOf<{ id: number }[]>();
expectTypeOf(db.dedicated((client: pg.Client) => client.host)).toEqualTypeOf<Promise<string>>();
declare const copyWith: (client: pg.Client) => Promise<number>;
expectTypeOf(db.dedicated((client) => copyWith(client))).toEqualTypeOf<Promise<number>>();
db.dedicated((client) => client.query({ text: 'select $1', values: [1] }));
db.dedicated((client) => {
  client.on('notice', ({ message }) => message?.length);
  const stream = {} as pg.Submittable & NodeJS.WritableStream;
  expectTypeOf(client.query(stream)).toEqualTypeOf(stream);
  client.on('notification', ({ channel }) => expectTypeOf(channel).toBeString());
  return once(client, 'notification');
});
new Database({
  url: 'postgres://localhost',
  password: async ({ host }) => host,
  onConnect: (connection) => sql`set search_path = shop`.execute(connection),
  parsers: { date: (text) => text, 20: BigInt },
});

const { primary } = await db.health();
if (primary.ok) expectTypeOf(primary.latency).toBeNumber();

// @ts-expect-error a safe session commits by returning
db.session((tx) => tx.commit());
// @ts-expect-error no such table
db.query.selectFrom('posts');
// @ts-expect-error no such isolation level
db.isolation('snapshot');
// @ts-expect-error not a duration
db.statementTimeout('5 seconds');
// @ts-expect-error variants share the pool
db.with({ poolSize: 1 });
// @ts-expect-error connections belong to the constructor
db.with({ idleTimeout: '1s' });
// @ts-expect-error the URL is required
new Database({});
// @ts-expect-error no such code
export const code: DatabaseError['code'] = 'UNIQUE';

declare const dialect: Dialect;
expectTypeOf(new Database<Schema>({ dialect, plugins: [], readOnly: true })).toEqualTypeOf(db);
expectTypeOf<DatabaseOptions['url']>().toEqualTypeOf<string>();
expectTypeOf<ConstructorParameters<typeof Database>>().toEqualTypeOf<[options: DatabaseOptions]>();
// @ts-expect-error the pool is the dialect's
new Database({ dialect, poolSize: 1 });
// @ts-expect-error one or the other
new Database({ dialect, url: 'pglite://memory' });
