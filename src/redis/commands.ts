import type { Command } from 'ioredis';

const words = (text: string) => new Set(text.split(' '));

const BLOCK_SECONDS_LAST = words('blpop brpop brpoplpush blmove bzpopmin bzpopmax');
const BLOCK_SECONDS_FIRST = words('blmpop bzmpop');
const WAITS_FOR_OWN_WRITES = words('wait waitaof');
const READS_STREAMS = words('xread xreadgroup');
const CHANGES_CONNECTION = words(
  'select subscribe psubscribe ssubscribe monitor auth hello reset quit readonly readwrite',
);

/** The milliseconds that a command asks to block for, 0 for ever; `undefined` if it does not. */
export function blockingTime({ name, args }: Command): number | undefined {
  const command = name.toLowerCase();
  const milliseconds = (value: unknown, unit = 1) => Math.max(Number(value) * unit || 0, 0);
  if (BLOCK_SECONDS_LAST.has(command)) return milliseconds(args.at(-1), 1000);
  if (BLOCK_SECONDS_FIRST.has(command)) return milliseconds(args[0], 1000);
  if (WAITS_FOR_OWN_WRITES.has(command)) return milliseconds(args.at(-1));
  if (!READS_STREAMS.has(command)) return undefined;
  // A group, a consumer or a stream may itself be named "block".
  for (let index = command === 'xread' ? 0 : 3; index < args.length; index++) {
    const word = String(args[index]).toUpperCase();
    if (word === 'STREAMS') break;
    if (word === 'BLOCK') return milliseconds(args[index + 1]);
  }
  return undefined;
}

/** True when the connection behaves differently for good afterwards. */
export function changesConnection(name: string): boolean {
  return CHANGES_CONNECTION.has(name);
}

/** True for a command that affects, or depends on, the other commands on its connection. */
export function needsOwnConnection(name: string, pipelined: boolean): boolean {
  if (name === 'multi') return !pipelined;
  return name === 'watch' || WAITS_FOR_OWN_WRITES.has(name) || changesConnection(name);
}
