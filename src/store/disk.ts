import { constants } from 'node:fs';
import { access, mkdir, open, readlink, realpath, rename, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { ignore } from '../core/waiting.js';
import { systemCode } from './errors.js';
import type { SaveLock } from './save-lock.js';

/** From systems that cannot sync a folder, or a folder that may be written but not read. */
const CANNOT_SYNC = ['EINVAL', 'ENOTSUP', 'EISDIR', 'EPERM', 'EACCES'];

function unlessMissing(error: unknown): undefined {
  if (systemCode(error) !== 'ENOENT') throw error;
}

/** Follows symbolic links, even to a file that is yet to be made, and makes its folders. */
export async function findTarget(file: string): Promise<string> {
  const existing = await realpath(file).catch(unlessMissing);
  if (existing) return existing;
  await makeFolder(dirname(file));
  const folder = await realpath(dirname(file));
  const link = await readlink(file).catch(ignore);
  if (!link) return join(folder, basename(file));
  // Not joined, which would resolve a `..` without regard to the links before it.
  return findTarget(isAbsolute(link) ? link : `${folder}/${link}`);
}

async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true });
  for (let made = folder; first && made.length >= first.length; made = dirname(made)) {
    await syncFolder(dirname(made));
  }
}

/** Makes the lock file a durable copy of what `target` is to be, with its mode and owner. */
export async function fill({ handle }: SaveLock, target: string, text: string): Promise<void> {
  const old = await stat(target).catch(unlessMissing);
  if (old) {
    // A rename would replace even a read-only file.
    await access(target, constants.W_OK);
    // Only root may give a file away, but a member of its group may keep that.
    await handle
      .chown(old.uid, old.gid)
      .catch(() => handle.chown(-1, old.gid))
      .catch(ignore);
    await handle.chmod(old.mode & 0o7777);
  }
  await handle.writeFile(text);
  await handle.sync();
  await handle.close();
}

/** False if another saver has taken the lock for abandoned. */
export async function commit(lock: SaveLock, target: string): Promise<boolean> {
  return (await rename(lock.path, target).then(() => true, unlessMissing)) ?? false;
}

export async function syncFolder(folder: string): Promise<void> {
  try {
    const handle = await open(folder, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    if (!CANNOT_SYNC.includes(systemCode(error) ?? '')) throw error;
  }
}
