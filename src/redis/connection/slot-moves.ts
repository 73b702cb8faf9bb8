import { sleep } from '../../core/waiting.js';
import { isRedirectionLimit } from '../errors.js';
import { untilAbandoned } from '../ioredis/late-commands.js';
import type { Operation } from './connection.js';

const PAUSE = 50;

/**
 * ioredis gives up on a moving Cluster slot after 16 redirections, however long the caller would
 * wait. This goes on until the caller's deadline, so `operation` must be safe to start again.
 */
export function throughSlotMoves<Result>(operation: Operation<Result>): Operation<Result> {
  return async (client, abandoned) => {
    for (;;) {
      try {
        return await untilAbandoned(abandoned, () => operation(client, abandoned));
      } catch (error) {
        if (!isRedirectionLimit(error)) throw error;
        await sleep(PAUSE);
        if (abandoned()) throw error;
      }
    }
  };
}
