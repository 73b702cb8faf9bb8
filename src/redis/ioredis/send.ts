import { Command, Redis } from 'ioredis';
import type { RedisClient } from './client.js';

const AS_TEXT = { replyEncoding: 'utf8' } as const;

/** Measures the whole command once, where ioredis measures each argument by a call into C++. */
class TextCommand extends Command {
  override toWritable(socket: object): string | Buffer {
    const { name, args } = this;
    let wire = `*${args.length + 1}\r\n$${name.length}\r\n${name}\r\n`;
    for (const arg of args as string[]) wire += `$${arg.length}\r\n${arg}\r\n`;
    const isAscii = Buffer.byteLength(wire) === wire.length;
    return isAscii ? wire : super.toWritable(socket);
  }
}

let textCommandWorks: boolean | undefined;

/** `TextCommand` relies on how ioredis keeps a command's arguments and encodes them. */
function checkTextCommand(): boolean {
  try {
    const command = Object.assign(new TextCommand('echo'), { args: ['é'] });
    return String(command.toWritable({})) === '*2\r\n$4\r\necho\r\n$2\r\né\r\n';
  } catch {
    return false;
  }
}

/** `client.call`, less the copying and converting of arguments, which shows in a round trip. */
export function send<Reply>(
  client: RedisClient,
  name: string,
  args: (string | Buffer)[],
  replies: 'text' | 'bytes',
): Promise<Reply> {
  // A user's client may come from another copy of ioredis, and may add a prefix to the keys.
  const isPlain = client instanceof Redis && !client.options.keyPrefix;
  textCommandWorks ??= checkTextCommand();
  if (!isPlain || !textCommandWorks || args.some(Buffer.isBuffer)) {
    const reply = replies === 'text' ? client.call(name, args) : client.callBuffer(name, args);
    return reply as Promise<Reply>;
  }
  const command = new TextCommand(name, undefined, replies === 'text' ? AS_TEXT : undefined);
  command.args = args;
  return client.sendCommand(command) as Promise<Reply>;
}
