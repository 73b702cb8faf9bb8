import type { Generated, Kysely } from 'kysely';
import { Database, type DatabaseError } from 'plinthkit/database';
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
// @ts-expect-error the URL is required
new Database({});
// @ts-expect-error no such code
export const code: DatabaseError['code'] = 'UNIQUE';
