import * as z from 'zod';
import { Refusal, readJson, serveJson } from './json-server.js';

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

  return serveJson(port, async (route, request) => {
    if (route === 'GET /charges') return ledger;
    if (route !== 'POST /charges') throw new Refusal(404, 'There is no such route.');
    const { card, ...charge } = await readJson(request, ChargeRequest);
    const key = request.headers['idempotency-key'] ?? Symbol('a payment of its own');
    const turn = tried.has(key) ? undefined : tried.add(key).size % 4;

    if (turn === 1) throw new Refusal(503, 'Too busy.');
    const declined = card === 'declined' && !paid.has(key);
    if (!declined && !paid.has(key)) {
      paid.add(key);
      ledger.push(charge);
    }
    if (turn === 3) request.socket.destroy();
    if (declined) throw new Refusal(402, 'Declined.');
    return charge;
  });
}
