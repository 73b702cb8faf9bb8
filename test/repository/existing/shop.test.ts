import {
  bigintId,
  CrudService,
  checkTables,
  column,
  defineTable,
  intId,
  Repository,
  slug,
  timestamps,
} from 'plinthkit/repository';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { failure } from '../../database/helpers.js';
import { code, ids } from '../helpers.js';
import { connections, existingDatabase } from './helpers.js';
import { related, tables } from './tables.js';

const { connect, stored } = existingDatabase();

const FIRST = '00000000-0000-4000-8000-000000000001';
const SECOND = '00000000-0000-4000-8000-000000000002';
const snake = { casing: 'snake' };
const grace = { email: 'grace@example.com', username: 'grace' };

const pluck = (rows, field) => rows.map((row) => row[field]);
const storedList = async (text) => (await stored(text)).flat();
const matching = async (repository, filter) => ids(await repository.filter(filter));
/** SQL for whether a UTC time without a zone is about now. A zone mistake is hours off. */
const recent = (name) => `abs(extract(epoch from ${name} - (now() at time zone 'UTC'))) < 600`;

async function walk(repository, orderBy) {
  const rows = [];
  let after;
  do {
    const page = await repository.cursorPage({}, { orderBy, limit: 1, after });
    rows.push(...page.items);
    after = page.next;
  } while (after && rows.length < 20);
  return rows;
}

test('the process is not in UTC', () => {
  expect(new Date('2021-03-28T00:00:00Z').getTimezoneOffset()).toBe(-345);
});

describe.each(connections)('on %s', (kind) => {
  const shop = connect(kind);
  const { db, countries, customers, profiles, orders, tags, categories, products } = shop;
  const { productsTags, invoices, lines, refunds, totals } = shop;

  describe('checkTables', () => {
    test.each([false, true])('accepts the definitions, with strict: %s', async (strict) => {
      await expect(checkTables(db, Object.values(tables), { strict })).resolves.toBeUndefined();
      await expect(checkTables(db, Object.values(related), { strict })).resolves.toBeUndefined();
    });

    test('names the mistakes of a first attempt', async () => {
      const attempt = defineTable(
        'orders',
        { id: intId(), state: column(z.enum(['cart', 'placed', 'shipped'])), ...timestamps() },
        snake,
      );
      const error = await failure(checkTables(db, [attempt]));
      expect(error.code).toBe('TABLE_MISMATCH');
      for (const part of ['orders.id', '"cancelled"', 'customer_id', 'number']) {
        expect(error.message).toContain(part);
      }
    });

    test('reports a column that may be left out only when strict', async () => {
      const partial = defineTable(
        'countries',
        { code: column(z.string()), name: column(z.string()) },
        { primaryKey: 'code' },
      );
      await checkTables(db, [partial]);
      const error = await failure(checkTables(db, [partial], { strict: true }));
      expect(error.message).toContain('vat_rate');
    });

    test('reports a slug that may outgrow its column', async () => {
      const long = defineTable('catalog_category', {
        id: intId(),
        name: column(z.string()),
        slug: slug('name'),
      });
      expect((await failure(checkTables(db, [long]))).message).toContain('catalog_category.slug');
    });
  });

  describe('reading', () => {
    test('gives a Rails row with its declared names and types', async () => {
      expect(await customers.get('1')).toEqual({
        id: '1',
        email: 'Ada@Example.com',
        username: 'Ada',
        countryCode: 'GB',
        street: "12 St James's Square",
        bornOn: '1815-12-10',
        lastSignInIP: '192.0.2.7',
        signInCount: 12,
        roles: ['admin', 'buyer, trade'],
        settings: { theme: 'dark' },
        createdAt: new Date('2021-03-28T01:30:00.123Z'),
        updatedAt: new Date('2021-04-01T08:00:00.000Z'),
        deletedAt: null,
      });
    });

    test('gives a Django row with its declared names and types', async () => {
      expect(await products.get('1')).toEqual({
        id: '1',
        title: 'Iron teapot',
        slug: 'iron-teapot',
        price: '39.90',
        stock: 4,
        channels: ['web', 'store'],
        attributes: { litres: 1.2 },
        created: new Date('2023-05-01T10:00:00.000Z'),
        modified: new Date('2023-05-02T10:00:00.999Z'),
        categoryId: 3,
      });
    });

    test('gets by a text key and by a composite key', async () => {
      expect(await countries.get('DE')).toEqual({ code: 'DE', name: 'Germany', vatRate: '0.190' });
      expect(await countries.get('FR')).toBeNull();
      const line = await lines.get({ invoiceId: FIRST, line: 2 });
      expect(line).toMatchObject({ productId: '2', unitPrice: '10.00', amount: '20.00' });
      expect(await lines.get(line)).toEqual(line);
      expect(await code(lines.getOrFail({ invoiceId: SECOND, line: 2 }))).toBe('ROW_NOT_FOUND');
    });

    test('reads a view', async () => {
      expect(await totals.get('1')).toEqual({
        customerId: '1',
        orderCount: '2',
        spent: '59.90',
        lastPlacedAt: new Date('2022-10-30T01:15:00.000Z'),
      });
      const page = await totals.page({ spent: { gt: '9.50' } }, { orderBy: '-spent', limit: 1 });
      expect(page).toMatchObject({ items: [{ customerId: '2' }], total: 2, pages: 2 });
    });

    test('keeps the microseconds of a timestamptz as ISO text, and reports a timestamp', async () => {
      const schema = z.iso.datetime({ offset: true });
      const exact = (table, name) =>
        defineTable(table, { id: bigintId(), at: column(schema).named(name) });
      const repository = new Repository(db, exact('catalog_product', 'created'));
      const { at } = await repository.get('1');
      expect(at).toContain('.0007');
      expect(await matching(repository, { at })).toEqual(['1']);
      expect(new Date(schema.parse(at))).toEqual(new Date('2023-05-01T10:00:00.000Z'));
      await expect(checkTables(db, [exact('customers', 'created_at')])).rejects.toThrow(
        'customers.at is timestamp',
      );
    });

    test.each(Object.keys(tables))('each value of %s matches itself', async (name) => {
      const isJson = (field) => /^(settings|links|gatewayResponse|attributes)$/.test(field);
      const rows = await shop[name].filter({});
      expect(rows.length).toBeGreaterThan(1);
      for (const row of rows) {
        const each = (condition) =>
          Object.fromEntries(Object.entries(row).map((entry) => [entry[0], condition(...entry)]));
        const equal = each((field, value) => (isJson(field) ? { eq: value } : value));
        expect(await shop[name].filter(equal)).toEqual([row]);
        expect(await shop[name].filter(each((_, value) => ({ in: [value] })))).toEqual([row]);
      }
    });

    test('filters as each column compares', async () => {
      expect(await matching(customers, { email: 'ADA@example.COM' })).toEqual(['1']);
      expect(await matching(customers, { email: { in: ['ADA@example.COM'] } })).toEqual(['1']);
      expect(await matching(customers, { email: { contains: 'Example' } })).toEqual(['1']);
      expect(await matching(customers, { username: 'ada' })).toEqual([]);
      expect(await matching(customers, { street: { startsWith: '12 ' } })).toEqual(['1']);
      expect(await matching(customers, { bornOn: { gt: '1815-12-10' } })).toEqual(['2']);
      expect(await matching(customers, { lastSignInIP: '2001:0db8:0::1' })).toEqual(['2']);
      expect(await matching(orders, { state: { gt: 'placed' } })).toEqual(['1', '4']);
      expect(await matching(orders, { total: { between: ['9.5', '60'] } })).toEqual(['1', '4']);
      expect(await matching(orders, { gatewayResponse: { isNull: true } })).toEqual(['2', '3']);
    });

    test('filters varchar and enum arrays', async () => {
      expect(await matching(customers, { roles: { has: 'buyer' } })).toEqual(['2']);
      expect(await matching(customers, { roles: { hasSome: ['buyer, trade'] } })).toEqual(['1']);
      expect(await matching(products, { channels: { hasEvery: ['store', 'web'] } })).toEqual(['1']);
      expect(await matching(products, { $not: { channels: { has: 'web' } } })).toEqual(['2', '3']);
    });

    test('takes a Date for its whole millisecond', async () => {
      const at = new Date('2021-03-28T01:30:00.123Z');
      expect(await matching(customers, { createdAt: at })).toEqual(['1', '2', '3']);
      expect(await customers.count({ createdAt: { lte: at } })).toBe(3);
      expect(await customers.count({ createdAt: { gt: at } })).toBe(0);
      expect(await products.count({ created: new Date('2023-05-01T10:00:00Z') })).toBe(3);
    });

    test('combines $or and $not, around nulls and soft-deleted rows', async () => {
      const either = { $or: [{ countryCode: 'GB' }, { roles: { has: 'buyer' } }] };
      expect(await matching(customers, either)).toEqual(['1', '2']);
      expect(await matching(customers, { $not: either })).toEqual(['3']);
      expect(await matching(customers.withDeleted(), either)).toEqual(['1', '2', '4']);
      const early = { placedAt: { lt: new Date('2021-01-01T00:00:00Z') } };
      const paid = { gatewayResponse: { eq: { status: 'ok' } } };
      expect(await matching(orders, { $not: { $or: [early, paid] } })).toEqual(['2', '3']);
    });
  });

  describe('cursors', () => {
    test.each([
      ['customers', 'createdAt', 'customers where deleted_at is null order by created_at'],
      ['customers', '-email', 'customers where deleted_at is null order by email desc'],
      ['customers', 'bornOn', 'customers where deleted_at is null order by born_on'],
      ['customers', 'lastSignInIP', 'customers where deleted_at is null order by last_sign_in_ip'],
      ['orders', '-placedAt', 'orders order by placed_at desc'],
      ['orders', 'state', 'orders order by state'],
      ['orders', ['customerId', '-total'], 'orders order by customer_id, total desc'],
      ['products', '-created', 'catalog_product order by created desc'],
      ['invoices', '-dueOn', 'billing.invoices order by due_on desc'],
    ])('visit %s by %s as SQL orders them', async (name, orderBy, from) => {
      expect(ids(await walk(shop[name], orderBy))).toEqual(
        await storedList(`select id from ${from}`),
      );
    });

    test('follow a text key, a composite key and a view', async () => {
      expect(pluck(await walk(countries), 'code')).toEqual(['DE', 'GB', 'NP']);
      expect(pluck(await walk(lines), 'productId')).toEqual(['1', '2', '3']);
      expect(pluck(await walk(lines, 'quantity'), 'productId')).toEqual(['1', '3', '2']);
      expect(pluck(await walk(totals, 'lastPlacedAt'), 'customerId')).toEqual(['4', '2', '1']);
    });
  });

  describe('relations', () => {
    test('cross an integer foreign key to a bigint id', async () => {
      const buyers = await customers.filter({}, { include: { orders: true } });
      expect(buyers.map((buyer) => ids(buyer.orders))).toEqual([['1', '2'], ['3'], []]);
      const all = await orders.filter({}, { include: { customer: true } });
      expect(all.map(({ customer }) => customer?.id)).toEqual(['1', '1', '2', undefined]);
      expect(all[3].customer).toBeNull();
    });

    test('follow a char(2) key, a hasOne and a view', async () => {
      const include = { country: true, profile: true, totals: true };
      expect(await customers.filter({}, { include })).toMatchObject([
        { country: { code: 'GB' }, profile: { links: ['https://example.com/ada'] } },
        { country: { code: 'DE' }, profile: { links: null }, totals: { spent: '100.00' } },
        { country: null, profile: null, totals: null },
      ]);
      const all = await countries.filter({}, { include: { customers: true } });
      expect(all.map((country) => ids(country.customers))).toEqual([['2'], ['1'], []]);
    });

    test('follow a composite key in another schema, both ways', async () => {
      const include = { invoices: { lines: { product: true, refunds: true } } };
      expect((await orders.get('1', { include })).invoices).toMatchObject([
        {
          id: FIRST,
          lines: [
            { line: 1, product: { slug: 'iron-teapot' }, refunds: [] },
            { line: 2, product: { slug: 'green-tea' }, refunds: [{ reason: 'Stale' }] },
          ],
        },
      ]);
      const all = await refunds.filter({}, { include: { invoiceLine: true } });
      expect(all.map(({ invoiceLine }) => invoiceLine.amount)).toEqual(['20.00', '100.00']);
    });

    test('follow a table to itself', async () => {
      expect(await categories.get(1, { include: { children: { children: true } } })).toMatchObject({
        children: [
          { slug: 'tea', children: [{ slug: 'teapots' }] },
          { slug: 'knives', children: [] },
        ],
      });
      expect(await categories.get(2, { include: { parent: { parent: true } } })).toMatchObject({
        parent: { slug: 'kitchen', parent: null },
      });
    });

    test('link and unlink through a join table without an id', async () => {
      const tagged = async () =>
        (await products.filter({}, { include: { tags: true } })).map((row) => ids(row.tags));
      expect(await tagged()).toEqual([[1, 2], [1], []]);
      await productsTags.create({ productId: '3', tagId: '1' });
      await productsTags.upsert({ productId: '3', tagId: '1' });
      expect(await productsTags.delete({ productId: '1', tagId: '1' })).toBe(true);
      expect(await tagged()).toEqual([[2], [1], [1]]);
      expect(ids((await tags.get(1, { include: { products: true } })).products)).toEqual([
        '2',
        '3',
      ]);
      expect(await stored('select count(*) from products_tags')).toEqual([['3']]);
    });
  });

  describe('writing', () => {
    test('fills a Rails row with the defaults, and with times in UTC', async () => {
      const row = await customers.create(grace);
      expect(row).toMatchObject({ id: '5', signInCount: 0, roles: [], street: null });
      expect(row).toEqual(await customers.get('5'));
      expect(
        await stored(`select settings, ${recent('created_at')}, ${recent('updated_at')}, deleted_at
          from customers where id = 5`),
      ).toEqual([['{"theme": "light"}', 't', 't', null]]);
    });

    test('gives a new row one time, although the clock ticks', async () => {
      let now = Date.now();
      const construct = (Real, given) => (given.length > 0 ? new Real(...given) : new Real(now++));
      vi.stubGlobal('Date', new Proxy(Date, { construct }));
      onTestFinished(() => void vi.unstubAllGlobals());
      await customers.create(grace);
      expect(await stored('select created_at = updated_at from customers where id = 5')).toEqual([
        ['t'],
      ]);
    });

    test('fills a Django row with the defaults', async () => {
      const row = await products.create({ title: 'Whisk', price: '7.5' });
      expect(row).toMatchObject({ id: '4', price: '7.50', channels: ['web'], attributes: null });
      expect(
        await stored(`select slug, stock, attributes, ${recent("(created at time zone 'UTC')")},
          created = modified from catalog_product where id = 4`),
      ).toEqual([['whisk', '0', null, 't', 't']]);
    });

    test('stores values as the other application would', async () => {
      await customers.create({
        ...grace,
        street: '1 Navy Yard',
        bornOn: '1906-12-09',
        lastSignInIP: '198.51.100.0/24',
        roles: ['a "b"', 'NULL', 'c\\d'],
      });
      expect(
        await stored(`select address_line_1, born_on, last_sign_in_ip, array_to_json(roles)
          from customers where id = 5`),
      ).toEqual([
        ['1 Navy Yard', '1906-12-09', '198.51.100.0/24', '["a \\"b\\"","NULL","c\\\\d"]'],
      ]);
      await orders.update('2', { state: 'placed', placedAt: new Date('2024-03-10T05:30:00.12Z') });
      expect(await stored('select state, placed_at from orders where id = 2')).toEqual([
        ['placed', '2024-03-10 05:30:00.12'],
      ]);
      await products.update('3', { channels: ['store', 'app'] });
      expect(await stored('select channels from catalog_product where id = 3')).toEqual([
        ['{store,app}'],
      ]);
    });

    test('tells a JSON default from SQL null in one list', async () => {
      const [one, two] = await customers.createMany([
        grace,
        { email: 'kay@example.com', username: 'kay' },
      ]);
      await profiles.createMany([
        { customerId: '3' },
        { customerId: one.id, links: null },
        { customerId: two.id, links: ['x'] },
      ]);
      expect(await storedList('select links from profiles where id > 2 order by id')).toEqual([
        '[]',
        null,
        '["x"]',
      ]);
      await orders.update('1', { gatewayResponse: null });
      expect(await stored('select gateway_response from orders where id = 1')).toEqual([[null]]);
    });

    test('leaves the microseconds of other columns alone', async () => {
      await orders.update('1', { total: '60' });
      expect(
        await stored(`select placed_at, created_at, ${recent('updated_at')}
          from orders where id = 1`),
      ).toEqual([['2022-10-30 01:15:00.0009', '2022-10-30 01:00:00.0009', 't']]);
      expect(await products.updateMany({ stock: 0 }, { stock: 9 })).toBe(1);
      expect(
        await stored(`select created, ${recent("(modified at time zone 'UTC')")}
          from catalog_product where id = 2`),
      ).toEqual([['2023-05-01 10:00:00.0002+00', 't']]);
    });

    test('loses no digit of a bigint or a numeric', async () => {
      await stored(`select setval('orders_id_seq', 9007199254740992)`);
      const order = await orders.create({ customerId: 1, number: 'R200' });
      expect(order).toMatchObject({ id: '9007199254740993', state: 'cart', total: '0.00' });
      const { id } = await invoices.create({ orderId: order.id });
      const unitPrice = '123456789012345678.91';
      await lines.create({ invoiceId: id, line: 1, productId: '1', unitPrice });
      expect(await orders.get(order.id, { include: { invoices: { lines: true } } })).toMatchObject({
        invoices: [{ orderId: order.id, lines: [{ quantity: 1, unitPrice, amount: unitPrice }] }],
      });
    });

    test('leaves generated columns to the database', async () => {
      const key = { invoiceId: FIRST, line: 2 };
      expect((await lines.update(key, { quantity: 3 })).amount).toBe('30.00');
      expect(await code(lines.update(key, { amount: '1' }))).toBe('INVALID_INPUT');
      expect((await refunds.create({ ...key, reason: 'Late' })).id).toBe('3');
      expect(await storedList('select amount from billing.invoice_lines order by 1')).toEqual([
        '30.00',
        '39.90',
        '100.00',
      ]);
    });

    test('refuses what a column would cut or round', async () => {
      expect(await code(countries.create({ code: 'DEU', name: 'x' }))).toBe('INVALID_INPUT');
      expect(await code(products.update('1', { price: '1.005' }))).toBe('INVALID_INPUT');
      expect(await code(products.update('1', { stock: 40_000 }))).toBe('INVALID_INPUT');
      expect(await code(customers.update('1', { bornOn: '2023-02-29' }))).toBe('INVALID_INPUT');
    });

    test('has the server refuse text that is no inet', async () => {
      expect(await failure(customers.update('1', { lastSignInIP: 'nowhere' }))).toMatchObject({
        sqlState: '22P02',
      });
    });

    test('reports the constraints of the schema', async () => {
      expect(await failure(customers.create({ ...grace, email: 'ADA@example.com' }))).toMatchObject(
        { code: 'UNIQUE_VIOLATION', columns: ['email'] },
      );
      expect(await failure(customers.create({ ...grace, username: 'ADA' }))).toMatchObject({
        code: 'UNIQUE_VIOLATION',
        constraint: 'index_customers_on_lower_username',
      });
      expect(await code(products.update('1', { stock: -1 }))).toBe('CHECK_VIOLATION');
      expect(await code(customers.delete('1', { force: true }))).toBe('FOREIGN_KEY_VIOLATION');
    });

    test('checks a deferred foreign key at commit', async () => {
      await db.session(async () => {
        await products.create({ title: 'Early', price: '1', categoryId: 50 });
        await categories.create({ id: 50, name: 'Late' });
      });
      const orphan = () => products.create({ title: 'Orphan', price: '1', categoryId: 51 });
      const violation = { code: 'FOREIGN_KEY_VIOLATION', columns: ['category_id'] };
      expect(await failure(db.session(orphan))).toMatchObject(violation);
      expect(await failure(orphan())).toMatchObject(violation);
      expect(await storedList('select slug from catalog_product where id > 3')).toEqual(['early']);
    });

    test('frees the e-mail of a soft-deleted row', async () => {
      expect(await customers.delete('2')).toBe(true);
      expect(await stored(`select ${recent('deleted_at')} from customers where id = 2`)).toEqual([
        ['t'],
      ]);
      await customers.create({ ...grace, email: 'emmy@example.com' });
      expect(await code(customers.restore('2'))).toBe('UNIQUE_VIOLATION');
      expect((await customers.restore('4')).deletedAt).toBeNull();
      expect(await storedList('select id from customers where deleted_at is not null')).toEqual([
        '2',
      ]);
    });
  });

  describe('upsert', () => {
    test('changes only the given fields of an existing row', async () => {
      await orders.upsert({ number: 'R100', customerId: 2 }, { on: ['number'] });
      await orders.upsert({ number: 'R200', customerId: 2 }, { on: ['number'] });
      expect(
        await stored(`select id = 1, customer_id, state, total, gateway_response,
          created_at = '2022-10-30 01:00:00.0009', ${recent('updated_at')}
          from orders where number in ('R100', 'R200') order by number`),
      ).toEqual([
        ['t', '2', 'shipped', '59.90', '{"status": "ok"}', 't', 't'],
        ['f', '2', 'cart', '0.00', null, 'f', 't'],
      ]);
    });

    test('uses a partial index on citext', async () => {
      const on = ['email'];
      const ada = await customers.upsert({ email: 'ADA@example.com', username: 'ada2' }, { on });
      expect(ada).toMatchObject({ id: '1', username: 'ada2', signInCount: 12 });
      await customers.upsert({ email: 'gone@example.com', username: 'back' }, { on });
      expect(
        await stored(`select username, deleted_at is null from customers
          where email = 'gone@example.com' order by id`),
      ).toEqual([
        ['gone', 'f'],
        ['back', 't'],
      ]);
    });

    test('uses a text key and a composite key', async () => {
      await countries.upsert({ code: 'DE', name: 'Deutschland' });
      expect(await stored(`select name, vat_rate from countries where code = 'DE'`)).toEqual([
        ['Deutschland', '0.190'],
      ]);
      const line = { invoiceId: FIRST, line: 2, productId: '3', unitPrice: '4' };
      expect(await lines.upsert(line, { update: ['unitPrice'] })).toMatchObject({
        productId: '2',
        amount: '8.00',
      });
      expect((await lines.upsert({ ...line, line: 3 })).amount).toBe('4.00');
    });

    test('keeps a slug, and a value that has a zod default', async () => {
      await products.upsert({ id: '1', title: 'Green tea', price: '45' });
      expect(await stored('select title, slug, stock from catalog_product where id = 1')).toEqual([
        ['Green tea', 'iron-teapot', '4'],
      ]);
    });

    test('makes one row of concurrent calls', async () => {
      const names = ['Rare', 'RARE', 'rare'];
      const rows = await Promise.all(names.map((name) => tags.upsert({ name }, { on: ['name'] })));
      const [id, ...others] = await storedList(`select id from tags where name = 'rare'`);
      expect(others).toEqual([]);
      expect(ids(rows)).toEqual(names.map(() => Number(id)));
    });
  });

  describe('slugs', () => {
    test('avoid those of the other application', async () => {
      expect((await categories.create({ name: 'Tea' })).slug).toBe('tea-2');
      const renamed = await products.update('3', { title: 'Green Tea' }, { newSlug: true });
      expect(renamed.slug).toBe('green-tea-2');
    });

    test('fit varchar(50) with every suffix', async () => {
      const name = 'A very long name for a very small category of kitchen things';
      for (let count = 0; count < 7; count++) await categories.create({ name });
      await categories.createMany([{ name }, { name }]);
      expect(
        await stored(`select count(*) from catalog_category
          where slug ~ '^a-very-long(-[a-z0-9]+)+$'`),
      ).toEqual([['9']]);
    });
  });

  describe('CrudService', () => {
    const Input = z.object({
      email: z.email(),
      username: z.string(),
      countryCode: z.string().optional(),
    });
    const accounts = (more) =>
      new CrudService(db, related.customers, {
        create: Input,
        update: Input.partial(),
        response: z.object({
          id: z.string(),
          username: z.string(),
          createdAt: z.date(),
          country: z.object({ name: z.string() }).nullable(),
        }),
        include: { country: true },
        explainDuplicates: true,
        ...more,
      });

    test('creates, updates and deletes, with hooks', async () => {
      const deleted = [];
      const service = accounts({
        beforeUpdate: (_, current) => ({ signInCount: current.signInCount + 1 }),
        afterDelete: (row) => void deleted.push(row.id),
      });
      expect(await service.create({ ...grace, countryCode: 'NP', roles: ['admin'] })).toEqual({
        id: '5',
        username: 'grace',
        createdAt: expect.any(Date),
        country: { name: 'Nepal' },
      });
      expect((await service.update('5', { countryCode: 'GB' })).country.name).toMatch('United');
      expect(await service.updateMany({ countryCode: 'GB' }, { countryCode: 'DE' })).toBe(2);
      await service.delete('5');
      expect(deleted).toEqual(['5']);
      expect(await code(service.get('5'))).toBe('ROW_NOT_FOUND');
      expect(
        await stored(`select country_code, sign_in_count, roles, deleted_at is null
          from customers where id in (4, 5) order by id`),
      ).toEqual([
        ['GB', '1', '{}', 'f'],
        ['DE', '2', '{}', 'f'],
      ]);
    });

    test('pages through rows of one millisecond', async () => {
      expect(ids(await walk(accounts(), 'createdAt'))).toEqual(['3', '1', '2']);
    });

    test.each([
      ['email', 'ADA@example.com'],
      ['username', 'ADA'],
    ])('explains a duplicate %s', async (field, value) => {
      expect(await failure(accounts().create({ ...grace, [field]: value }))).toMatchObject({
        code: 'DUPLICATE_VALUE',
        issues: [{ path: [field] }],
      });
    });

    test('serves a composite key', async () => {
      const Line = z.object({
        invoiceId: z.uuid(),
        line: z.int(),
        productId: z.string(),
        unitPrice: z.string(),
      });
      const service = new CrudService(db, tables.lines, {
        create: Line,
        update: z.object({ quantity: z.int() }),
        response: z.object({ line: z.int(), amount: z.string() }),
        explainDuplicates: true,
      });
      const key = { invoiceId: SECOND, line: 2 };
      const input = { ...key, productId: '1', unitPrice: '2.5' };
      expect(await service.create(input)).toEqual({ line: 2, amount: '2.50' });
      expect(await service.update(key, { quantity: 4 })).toEqual({ line: 2, amount: '10.00' });
      expect(pluck((await failure(service.create(input))).issues, 'path')).toEqual([
        ['invoiceId'],
        ['line'],
      ]);
      await service.delete(key);
      expect(await stored('select count(*) from billing.invoice_lines')).toEqual([['3']]);
    });
  });
});
