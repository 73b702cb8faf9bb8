import {
  type BigIntStats,
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';

// Appending keeps the lines of several processes whole. Without O_NONBLOCK, opening a pipe that
// has no reader would wait for ever.
const FLAGS = constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND | constants.O_NONBLOCK;

export interface OpenFile {
  readonly descriptor: number;
  /** As they were on opening. Inode numbers can be too large for a `number`. */
  readonly stats: BigIntStats;
  /** False for a link or a device, such as `/dev/stdout`, which must not be renamed. */
  readonly rotates: boolean;
}

export function openFile(path: string, mode = 0o640): OpenFile {
  mkdirSync(dirname(path), { recursive: true });
  const rotates = lstatSync(path, { throwIfNoEntry: false })?.isFile() ?? true;
  const descriptor = openSync(path, FLAGS, mode);
  return { descriptor, stats: fstatSync(descriptor, { bigint: true }), rotates };
}

/** The present size of `file`, or `undefined` if `path` no longer leads to it. */
export function sizeAt(path: string, file: OpenFile): number | undefined {
  const { ino, dev } = file.stats;
  // This runs for each line, and stats in bigints cost more.
  const bigint = ino > Number.MAX_SAFE_INTEGER || dev > Number.MAX_SAFE_INTEGER;
  const stats = statSync(path, { bigint, throwIfNoEntry: false });
  const same = stats && BigInt(stats.ino) === ino && BigInt(stats.dev) === dev;
  return same ? Number(stats.size) : undefined;
}

/** A full disk or a power cut may have left half a line. */
export function endsMidLine(path: string, { stats }: OpenFile): boolean {
  if (!stats.isFile() || stats.size === 0n) return false;
  let reader: number | undefined;
  try {
    reader = openSync(path, 'r');
    const last = Buffer.alloc(1);
    return readSync(reader, last, 0, 1, stats.size - 1n) === 1 && last.toString() !== '\n';
  } catch {
    // The right to write does not include the right to read.
    return false;
  } finally {
    if (reader !== undefined) close(reader);
  }
}

/** A network file system may report an earlier failure here. The descriptor is freed anyway. */
export function close(descriptor: number): void {
  try {
    closeSync(descriptor);
  } catch {}
}
