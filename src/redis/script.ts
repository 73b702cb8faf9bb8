import { createHash } from 'node:crypto';
import type { Operation } from './connection.js';
import { isReplyError } from './errors.js';
import type { RedisClient } from './target.js';

export type ScriptArgument = string | number | Buffer;

/** A Lua script that is sent by its hash, and loaded again after a restart or a SCRIPT FLUSH. */
export class Script<Reply> {
  readonly #source: string;
  readonly #replies: 'text' | 'bytes';
  readonly #hash: string;
  readonly #sentTo = new WeakSet<RedisClient>();

  /** Integers in a reply are text on a user's client with `stringNumbers`: read them with Number(). */
  constructor(source: string, replies: 'text' | 'bytes' = 'text') {
    this.#source = source;
    this.#replies = replies;
    this.#hash = createHash('sha1').update(source).digest('hex');
  }

  /** For `Connection.run`. */
  call(keys: readonly string[], args: readonly ScriptArgument[]): Operation<Reply> {
    return (client, abandoned) => {
      const send = (command: string, body: string) => {
        const all = [body, keys.length, ...keys, ...args];
        const reply =
          this.#replies === 'text' ? client.call(command, all) : client.callBuffer(command, all);
        return reply as Promise<Reply>;
      };
      // Sending the source first keeps the first calls in order, with no NOSCRIPT detour.
      if (!this.#sentTo.has(client)) {
        this.#sentTo.add(client);
        return send('eval', this.#source);
      }
      return send('evalsha', this.#hash).catch((error) => {
        const unknown = isReplyError(error) && error.message.startsWith('NOSCRIPT');
        if (!unknown || abandoned()) throw error;
        return send('eval', this.#source);
      });
    };
  }
}
