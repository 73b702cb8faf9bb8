import Fastify, { type FastifyBaseLogger } from 'fastify';
import type { Logger as PinoLogger } from 'pino';
import { configureLogging, getLogger, type Logger, startTimer, withRequestId } from 'plinthkit/log';
import { RedisPool } from 'plinthkit/redis';
import { expectTypeOf } from 'vitest';

const log = getLogger('shop');
const grandchild = log.child({ a: 1 }).child({ b: 2 }, { level: 'success' });
grandchild.success('paid %d', 3);
grandchild.audit({ userId: 7 }, 'refunded');
log.error('payment failed', new Error('card expired'));
grandchild.audit(`refunded ${Date.now()}`, { userId: 7 }, 3);
// @ts-expect-error: a placeholder still needs its kind of value
log.info('paid %d', 'three');
// @ts-expect-error: no such level
grandchild.notice('text');
const custom = log.child({}, { customLevels: { notice: 32 } }).child({});
custom.notice('text');
custom.audit('text');

export const fitting: [PinoLogger, PinoLogger, Logger, FastifyBaseLogger] = [
  log,
  grandchild,
  log,
  log,
];
new RedisPool({ url: 'memory://' }).logger(log);
Fastify({ loggerInstance: log }).get('/', async (request) => {
  request.log.audit('seen');
  using timer = startTimer(request.log, 'handled');
  expectTypeOf(timer.stop()).toEqualTypeOf<number>();
});

expectTypeOf(withRequestId('job', async () => 1)).toEqualTypeOf<Promise<number>>();

configureLogging({
  level: 'audit',
  file: { path: 'app.log', maxSize: '10MB' },
  destination: false,
});
// @ts-expect-error: not a size
configureLogging({ file: { path: 'app.log', maxSize: '10 megs' } });
// @ts-expect-error: audit lines are never sampled
configureLogging({ sampling: { rate: 0.1, upTo: 'audit' } });
