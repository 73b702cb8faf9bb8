/** 1 KB as JSON. */
export const record = (id) => ({
  id,
  name: `Customer ${id}`,
  email: `customer${id}@example.com`,
  active: true,
  notes: 'n'.repeat(420),
  orders: Array.from({ length: 10 }, (_, n) => ({
    number: n,
    total: 19.5 + n,
    status: 'delivered ok',
  })),
});
