import type { HttpBindings } from '@hono/node-server';
import { Hono } from 'hono';
import * as z from 'zod';
import { listen } from './listen.js';

export const Charge = z.object({ shop: z.string(), order: z.string(), amount: z.int() });
export type Charge = z.infer<typeof Charge>;

const ChargeRequest = Charge.extend({ card: z.string() });

/**
 * Stands in for a payment provider. It declines the card `declined`. Of every four payments, it is
 * too busy for the first try of one, and takes the money for another but hangs up before it answers.
 */
export function startPaymentServer(port = 0) {
  const ledger: Charge[] = [];
  const tried = new Set<unknown>();
  const paid = new Set<unknown>();

  const app = new Hono<{ Bindings: HttpBindings }>();
  app.get('/charges', (c) => c.json(ledger));
  app.post('/charges', async (c) => {
    const { card, ...charge } = ChargeRequest.parse(await c.req.json());
    const key = c.req.header('idempotency-key') ?? Symbol('a payment of its own');
    const turn = tried.has(key) ? undefined : tried.add(key).size % 4;

    if (turn === 1) return c.text('Too busy.', 503);
    const declined = card === 'declined' && !paid.has(key);
    if (!declined && !paid.has(key)) {
      paid.add(key);
      ledger.push(charge);
    }
    if (turn === 3) c.env.incoming.socket.destroy();
    return declined ? c.text('Declined.', 402) : c.json(charge);
  });
  return listen(app, port);
}
