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
  /** In numbers where they fit: it is compared for each line, and stats in bigints cost more. */
  readonly identity: { ino: number | bigint; dev: number | bigint };
  /** False for a link or a device, such as `/dev/stdout`, which must not be renamed. */
  readonly rotates: boolean;
}

export function openFile(path: string, mode = 0o640): OpenFile {
  mkdirSync(dirname(path), { recursive: true });
  const rotates = lstatSync(path, { throwIfNoEntry: false })?.isFile() ?? true;
  const descriptor = openSync(path, FLAGS, mode);
  const stats = fstatSync(descriptor, { bigint: true });
  const [ino, dev] = [Number(stats.ino), Number(stats.dev)];
  const identity = [ino, dev].every(Number.isSafeInteger) ? { ino, dev } : stats;
  return { descriptor, stats, identity, rotates };
}

/** The present size of `file`, or `undefined` if `path` no longer leads to it. */
export function sizeAt(path: string, file: OpenFile): number | undefined {
  const { ino, dev } = file.identity;
  const stats = statSync(path, { bigint: typeof ino === 'bigint', throwIfNoEntry: false });
  return stats?.ino === ino && stats.dev === dev ? Number(stats.size) : undefined;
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
