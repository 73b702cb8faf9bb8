import type { Generated } from 'kysely';
import type { Database } from 'plinthkit';

export interface Tables {
  invoices: { id: Generated<number>; tenant: string; cents: number; paid: Generated<boolean> };
}

export async function createStorage(db: Database<Tables>): Promise<void> {
  await db.query.schema
    .createTable('invoices')
    .ifNotExists()
    .addColumn('id', 'serial', (column) => column.primaryKey())
    .addColumn('tenant', 'text', (column) => column.notNull())
    .addColumn('cents', 'integer', (column) => column.notNull())
    .addColumn('paid', 'boolean', (column) => column.notNull().defaultTo(false))
    .execute();
}
