import { APIError } from 'plinthkit/errors';
import { exponentialDelay } from 'plinthkit/http';
import * as z from 'zod';
import { http, log } from './clients.js';
import { Charge } from './payment-server.js';
import { settings } from './settings.js';
import type { Order } from './tables.js';

/** The shop's side of the payment server at `url`. */
export class Payments {
  retries = 0;
  readonly #api;

  constructor(url: string) {
    this.#api = http
      .baseUrl(url)
      .retry({ retries: 3, backoff: exponentialDelay('10ms', 2) })
      .statuses({ pass: [402] })
      // This server is known to be flaky, so a retry is counted and is no cause for a warning.
      .logger({ warn: (fields, message) => log.debug(fields, message) })
      .use((context, next) => {
        if (context.isRetry) this.retries++;
        return next();
      });
  }

  async charge(order: Order, card: string, signal: AbortSignal): Promise<void> {
    const response = await this.#api.post('/charges', {
      json: { shop: settings.NAMESPACE, order: order.id, amount: order.amount, card },
      // Without this header, a POST that may have arrived is not retried.
      headers: { 'idempotency-key': `${settings.NAMESPACE}:${order.id}` },
      signal,
    });
    if (response.status === 402) throw new APIError({ status: 402, code: 'CARD_DECLINED' });
  }

  async ledger(): Promise<Charge[]> {
    const charges = await (await this.#api.get('/charges')).json(z.array(Charge));
    return charges.filter((charge) => charge.shop === settings.NAMESPACE);
  }
}
