import {
  belongsTo,
  bigintId,
  column,
  defineTable,
  hasMany,
  hasOne,
  intId,
  json,
  manyToMany,
  slug,
  softDelete,
  timestamps,
  uuidId,
} from 'plinthkit/repository';
import * as z from 'zod';

const snake = { casing: 'snake' } as const;
const rails = { type: 'timestamp' } as const;
const { createdAt: created, updatedAt: modified } = timestamps();

export const countries = defineTable(
  'countries',
  {
    code: column(z.string(), 'char(2)'),
    name: column(z.string()),
    vatRate: column(z.string(), 'numeric(4, 3)').hasDefault(),
  },
  { ...snake, primaryKey: 'code' },
);

export const customers = defineTable(
  'customers',
  {
    id: bigintId(),
    email: column(z.email()).unique(),
    username: column(z.string(), 'varchar(30)'),
    countryCode: column(z.string().nullable(), 'char(2)').references(countries).index(),
    street: column(z.string().nullable()).named('address_line_1'),
    bornOn: column(z.iso.date().nullable()),
    lastSignInIP: column(z.string().nullable(), 'inet'),
    signInCount: column(z.int()).hasDefault(),
    roles: column(z.array(z.string())).hasDefault(),
    settings: json(z.object({ theme: z.string() })).hasDefault(),
    ...timestamps(rails),
    ...softDelete(rails),
  },
  snake,
);

export const profiles = defineTable(
  'profiles',
  {
    id: bigintId(),
    customerId: column(z.string(), 'bigint')
      .references(customers, { onDelete: 'cascade' })
      .unique(),
    bio: column(z.string().nullable()),
    links: json(z.array(z.string()).nullable(), { type: 'json', sqlNull: true }).hasDefault(),
    ...timestamps(rails),
  },
  snake,
);

export const orders = defineTable(
  'orders',
  {
    id: bigintId(),
    customerId: column(z.int()).references(customers).index(),
    number: column(z.string()).unique(),
    state: column(z.enum(['cart', 'placed', 'shipped', 'cancelled'])).hasDefault(),
    total: column(z.string(), 'numeric(12, 2)').hasDefault(),
    gatewayResponse: json(z.object({ status: z.string() }).nullish(), { sqlNull: true }),
    placedAt: column(z.date().nullable(), 'timestamp'),
    ...timestamps(rails),
  },
  snake,
);

export const tags = defineTable('tags', { id: intId(), name: column(z.string()).unique() });

export const categories = defineTable(
  'catalog_category',
  {
    id: intId(),
    name: column(z.string(), 'varchar(100)'),
    slug: slug('name', { maxLength: 50 }),
    parentId: column(z.int().nullable()).references('self').index(),
  },
  snake,
);

export const products = defineTable(
  'catalog_product',
  {
    id: bigintId(),
    title: column(z.string(), 'varchar(200)'),
    slug: slug('title', { maxLength: 50 }),
    price: column(z.string(), 'numeric(10, 2)'),
    // Django keeps a default in the model, and none in the database.
    stock: column(z.int().default(0), 'smallint'),
    channels: column(z.array(z.enum(['web', 'app', 'store']))).hasDefault(),
    attributes: json(z.record(z.string(), z.number()).nullish(), { sqlNull: true }),
    created,
    modified,
    categoryId: column(z.int().nullable()).references(categories).index(),
  },
  snake,
);

export const productsTags = defineTable(
  'products_tags',
  { productId: column(z.string(), 'bigint'), tagId: column(z.string(), 'bigint') },
  { ...snake, primaryKey: ['productId', 'tagId'] },
);

export const invoices = defineTable(
  'billing.invoices',
  {
    id: uuidId(),
    orderId: column(z.string(), 'bigint').references(orders),
    dueOn: column(z.string(), 'date').hasDefault(),
    ...timestamps(rails),
  },
  snake,
);

export const lines = defineTable(
  'billing.invoice_lines',
  {
    invoiceId: column(z.uuid()).references(invoices, { onDelete: 'cascade' }),
    line: column(z.int()),
    productId: column(z.string(), 'bigint').references(products),
    quantity: column(z.int()).hasDefault(),
    unitPrice: column(z.string(), 'numeric(20, 2)'),
    amount: column(z.string(), 'numeric').generated(),
  },
  { ...snake, primaryKey: ['invoiceId', 'line'] },
);

export const refunds = defineTable(
  'billing.refunds',
  {
    id: bigintId(),
    invoiceId: column(z.uuid()),
    line: column(z.int()),
    reason: column(z.string()),
  },
  snake,
);

export const totals = defineTable(
  'customer_totals',
  {
    customerId: column(z.string(), 'bigint'),
    orderCount: column(z.string(), 'bigint'),
    spent: column(z.string(), 'numeric'),
    lastPlacedAt: column(z.date().nullable(), 'timestamp'),
  },
  { ...snake, primaryKey: 'customerId' },
);

const sessions = defineTable(
  'django_session',
  {
    sessionKey: column(z.string(), 'varchar(40)'),
    sessionData: column(z.instanceof(Buffer), 'bytea'),
    expireDate: column(z.date()),
  },
  { ...snake, primaryKey: 'sessionKey' },
);

export const tables = {
  sessions,
  countries,
  customers,
  profiles,
  orders,
  tags,
  categories,
  products,
  productsTags,
  invoices,
  lines,
  refunds,
  totals,
};

const linesInFull = lines.relate({
  product: belongsTo(products, 'productId'),
  refunds: hasMany(refunds, ['invoiceId', 'line']),
});

/** The same tables, with their relations. */
export const related = {
  ...tables,
  countries: countries.relate({ customers: hasMany(customers, 'countryCode') }),
  customers: customers.relate({
    country: belongsTo(countries, 'countryCode'),
    profile: hasOne(profiles, 'customerId'),
    orders: hasMany(orders, 'customerId'),
    totals: hasOne(totals, 'customerId'),
  }),
  orders: orders.relate({
    customer: belongsTo(customers, 'customerId'),
    invoices: hasMany(invoices.relate({ lines: hasMany(linesInFull, 'invoiceId') }), 'orderId'),
  }),
  tags: tags.relate({
    products: manyToMany(products, { through: productsTags, from: 'tagId', to: 'productId' }),
  }),
  categories: categories.relate({
    parent: belongsTo(categories, 'parentId'),
    children: hasMany(categories, 'parentId'),
  }),
  products: products.relate({
    category: belongsTo(categories, 'categoryId'),
    tags: manyToMany(tags, { through: productsTags, from: 'productId', to: 'tagId' }),
  }),
  refunds: refunds.relate({ invoiceLine: belongsTo(lines, ['invoiceId', 'line']) }),
};
