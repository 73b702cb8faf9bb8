// Messages of PostgreSQL's protocol, encoded without pg.

const BIND_AND_EXECUTE = Buffer.from('B\0\0\0\x0c\0\0\0\0\0\0\0\0E\0\0\0\x09\0\0\0\0\0', 'latin1');

/** Commands without parameters or rows, as protocol messages that are ready to send. */
export interface Commands {
  readonly count: number;
  readonly bytes: Buffer;
}

export function encodeCommands(commands: readonly string[]): Commands {
  const messages = commands.flatMap((sql) => {
    const parse = Buffer.from(`P\0\0\0\0\0${sql}\0\0\0`);
    parse.writeInt32BE(parse.length - 1, 1);
    return [parse, BIND_AND_EXECUTE];
  });
  return { count: commands.length, bytes: Buffer.concat(messages) };
}

/** The end of Bind, which asks for results as text, then Execute and Sync. */
const RUN_END = Buffer.from('\0\0E\0\0\0\x09\0\0\0\0\0S\0\0\0\x04', 'latin1');

/** Runs a prepared statement. One buffer is cheaper to send than one for each message. */
export function encodeRun(name: string, values: readonly (string | null)[]): Buffer {
  // The type, the length, no portal, the name, no formats, and the number of values.
  let size = 1 + 4 + 1 + name.length + 1 + 2 + 2;
  for (const value of values) size += 4 + (value === null ? 0 : Buffer.byteLength(value));
  const bytes = Buffer.allocUnsafe(size + RUN_END.length);
  let at = bytes.write(`B\0\0\0\0\0${name}\0\0\0`, 'latin1');
  bytes.writeInt32BE(size + 1, 1);
  at = bytes.writeUInt16BE(values.length, at);
  for (const value of values) {
    const length = value === null ? -1 : bytes.write(value, at + 4);
    at = bytes.writeInt32BE(length, at) + Math.max(length, 0);
  }
  bytes.set(RUN_END, at);
  return bytes;
}
