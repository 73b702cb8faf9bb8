import { createHash } from 'node:crypto';
import { isReplyError } from '../errors.js';
import type { RedisClient } from '../ioredis/client.js';
import { untilAbandoned } from '../ioredis/late-commands.js';
import { send } from '../ioredis/send.js';
import type { Operation } from './connection.js';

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
      const run = (command: string, body: string) => {
        const all: (string | Buffer)[] = [body, `${keys.length}`];
        for (const key of keys) all.push(key);
        for (const arg of args) all.push(typeof arg === 'number' ? `${arg}` : arg);
        return send<Reply>(client, command, all, this.#replies);
      };
      // Sending the source first keeps the first calls in order, with no NOSCRIPT detour.
      if (!this.#sentTo.has(client)) {
        this.#sentTo.add(client);
        return run('eval', this.#source);
      }
      return run('evalsha', this.#hash).catch((error) => {
        const unknown = isReplyError(error) && error.message.startsWith('NOSCRIPT');
        if (!unknown || abandoned()) throw error;
        return untilAbandoned(abandoned, () => run('eval', this.#source));
      });
    };
  }
}
