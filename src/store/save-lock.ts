import { createHash, randomBytes } from 'node:crypto';
import { type FileHandle, open, readdir, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { ignore } from '../core/waiting.js';
import { systemCode } from './errors.js';

/** For an owner that hangs, or whose process id has gone to another process. */
const ABANDONED_AFTER = 10_000;

/**
 * The temporary file of a save, which is also its lock. A saver makes its own and then looks for
 * others, so of two at least one sees the other. The rename commits and unlocks in one step.
 * Removing a lock by mistake is safe: its owner's rename fails, and it starts again.
 */
export interface SaveLock {
  readonly path: string;
  readonly handle: FileHandle;
}

/** `undefined` while another save of `target` is under way. */
export async function tryLock(target: string): Promise<SaveLock | undefined> {
  const folder = dirname(target);
  // A hash, since the name itself may be as long as a name can be.
  const hash = createHash('sha256').update(basename(target).toLowerCase()).digest('hex');
  const prefix = `.plinthkit-${hash.slice(0, 16)}.`;
  const own = `${prefix}${process.pid}.${randomBytes(8).toString('hex')}.tmp`;
  const path = join(folder, own);
  const lock = { path, handle: await open(path, 'wx', 0o600) };
  let alone = false;
  try {
    for (const name of await readdir(folder)) {
      if (name === own || !name.startsWith(prefix)) continue;
      const pid = /^([1-9]\d*)\.[\da-f]{16}\.tmp$/.exec(name.slice(prefix.length))?.[1];
      if (!pid) continue;
      if (await isInUse(join(folder, name), Number(pid))) return undefined;
      await rm(join(folder, name), { force: true });
    }
    alone = true;
    return lock;
  } finally {
    if (!alone) await release(lock);
  }
}

/** What this fails to remove, a later save does. */
export async function release({ path, handle }: SaveLock): Promise<void> {
  await handle.close().catch(ignore);
  await rm(path, { force: true }).catch(ignore);
}

async function isInUse(path: string, pid: number): Promise<boolean> {
  const stats = await stat(path).catch(ignore);
  if (!stats || Math.abs(Date.now() - stats.mtimeMs) > ABANDONED_AFTER) return false;
  try {
    // Signal 0 is not sent: it only asks whether the process exists.
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === 'EPERM';
  }
}
