import { Command, Redis } from 'ioredis';
import type { RedisClient } from './target.js';

const AS_TEXT = { replyEncoding: 'utf8' } as const;

/** `client.call`, less the copying and converting of arguments, which is 3% of a round trip. */
export function send<Reply>(
  client: RedisClient,
  name: string,
  args: (string | Buffer)[],
  replies: 'text' | 'bytes',
): Promise<Reply> {
  // A user's client may come from another copy of ioredis, and may add a prefix to the keys.
  if (!(client instanceof Redis) || client.options.keyPrefix || args.some(Buffer.isBuffer)) {
    const reply = replies === 'text' ? client.call(name, args) : client.callBuffer(name, args);
    return reply as Promise<Reply>;
  }
  const command = new Command(name, undefined, replies === 'text' ? AS_TEXT : undefined);
  command.args = args;
  return client.sendCommand(command) as Promise<Reply>;
}
