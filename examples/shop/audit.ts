import type { Charge } from './payment-server.js';
import type { Order, Product } from './storage.js';

/** Three independent records: the database, the payment server's, and what buyers were told. */
export interface Books {
  products: Product[];
  orders: Order[];
  ledger: Charge[];
  acknowledged: Order[];
}

/** Each invariant, with the ids of the products or orders that break it. */
export function audit({ products, orders, ledger, acknowledged }: Books) {
  const sold = (product: Product) =>
    orders.reduce((sum, order) => sum + (order.product === product.id ? order.quantity : 0), 0);
  const copiesOf = (told: Order) =>
    orders.filter(
      ({ id, product, quantity }) =>
        id === told.id && product === told.product && quantity === told.quantity,
    );
  const isPaidOnce = (order: Order) => {
    const charges = ledger.filter((charge) => charge.order === order.id);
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
      .filter((charge) => !orders.some((order) => order.id === charge.order))
      .map((charge) => charge.order),
  };
}
