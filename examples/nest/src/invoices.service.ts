import { Injectable, NotFoundException, Scope } from '@nestjs/common';
import { Database, DistributedLock, HTTPSession, RedisLRU } from 'plinthkit';
import { ConflictError } from 'plinthkit/errors';
import { cache } from './clients';
import type { Tables } from './storage';
import { Tenant } from './tenant';

@Injectable({ scope: Scope.REQUEST })
export class InvoicesService {
  constructor(
    private readonly tenant: Tenant,
    private readonly db: Database<Tables>,
    private readonly cache: RedisLRU,
    private readonly locks: DistributedLock,
    private readonly bank: HTTPSession,
  ) {}

  // All instances share a method's entries. So the key names all that the result takes from the
  // request: without the tenant in it, every caller would get the first caller's invoices.
  @cache.cached('invoices.list', {
    key(this: InvoicesService) {
      return this.tenant.id;
    },
  })
  async list() {
    return this.own().orderBy('id').execute();
  }

  async create(cents: number) {
    return this.db.session(async (tx) => {
      // Inside a session, this takes effect on commit.
      await this.forgetList();
      return tx
        .insertInto('invoices')
        .values({ tenant: this.tenant.id, cents })
        .returning(['id', 'cents', 'paid'])
        .executeTakeFirstOrThrow();
    });
  }

  async pay(id: number) {
    return this.locks.run(`invoice:${id}`, async ({ signal }) => {
      const invoice = await this.own().where('id', '=', id).executeTakeFirst();
      if (!invoice) throw new NotFoundException('There is no such invoice.');
      if (invoice.paid) throw new ConflictError('The invoice is paid.', { code: 'ALREADY_PAID' });

      const headers = { 'idempotency-key': `invoice-${id}` };
      await this.bank.post('/charges', { json: { cents: invoice.cents }, headers, signal });
      await this.db.session(async (tx) => {
        await tx.updateTable('invoices').set({ paid: true }).where('id', '=', id).execute();
        await this.forgetList();
      });
      return { ...invoice, paid: true };
    });
  }

  private own() {
    return this.db.query
      .selectFrom('invoices')
      .select(['id', 'cents', 'paid'])
      .where('tenant', '=', this.tenant.id);
  }

  private forgetList() {
    return this.cache.method<InvoicesService, 'list'>(this, 'list').invalidate();
  }
}
