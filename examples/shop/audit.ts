import type { Charge } from './payment-server.js';
import type { Order, Product } from './tables.js';

/** Three independent records: the database, the payment server's, and what buyers were told. */
export interface Books {
  products: Product[];
  orders: Order[];
  ledger: Charge[];
  acknowledged: Order[];
}

/** Each invariant, with the ids of the products or orders that break it. */
export function audit({ products, orders, ledger, acknowledged }: Books) {
  const ordersOf = indexBy(orders, (order) => order.product);
  const ordersWithId = indexBy(orders, (order) => order.id);
  const chargesFor = indexBy(ledger, (charge) => charge.order);

  const sold = (product: Product) =>
    ordersOf(product.id).reduce((sum, order) => sum + order.quantity, 0);
  const copiesOf = (told: Order) =>
    ordersWithId(told.id).filter(
      ({ product, quantity }) => product === told.product && quantity === told.quantity,
    );
  const isPaidOnce = (order: Order) => {
    const charges = chargesFor(order.id);
    return charges.length === 1 && charges[0]?.amount === order.amount;
  };

  return {
    'stock never oversold': products
      .filter((product) => product.stock < 0 || product.stock + sold(product) !== product.supplied)
      .map((product) => product.id),
    'every acknowledged order stored once': acknowledged
      .filter((order) => copiesOf(order).length !== 1)
      .map((order) => order.id),
    'every order charged once': orders
      .filter((order) => !isPaidOnce(order))
      .map((order) => order.id),
    'no charge without an order': ledger
      .filter((charge) => ordersWithId(charge.order).length === 0)
      .map((charge) => charge.order),
  };
}

function indexBy<Row>(rows: Row[], keyOf: (row: Row) => string): (key: string) => Row[] {
  const groups = new Map<string, Row[]>(rows.map((row) => [keyOf(row), []]));
  for (const row of rows) groups.get(keyOf(row))?.push(row);
  return (key) => groups.get(key) ?? [];
}
