export interface Product {
  id: string;
  /** In cents, like every amount. */
  price: number;
  /** How many the shop ever had. */
  supplied: number;
  stock: number;
}

export interface Order {
  id: string;
  product: string;
  quantity: number;
  amount: number;
}

export interface Tables {
  products: Product;
  orders: Order;
}
