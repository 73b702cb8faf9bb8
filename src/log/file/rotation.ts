import { readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type OpenFile, sizeAt } from './open-file.js';

/** Unlike the names of logrotate and other tools, since files that match it get deleted. */
const SUFFIX = /^\.kit1-(\d{6,15})-\d{4}-\d\d-\d\d$/;
/** A claim that is older than this was left by a process that died. */
const CLAIM_LIFETIME = 10_000;

interface Rotated {
  readonly path: string;
  readonly number: number;
}

/**
 * Renames `file` to the next numbered name, unless another process is doing so or has done so.
 * That name is first claimed as an empty file, so no rename ever replaces lines.
 * Returns the rotated files, oldest first, if this call added one.
 */
export function rotate(path: string, file: OpenFile, day: string): string[] | undefined {
  const earlier = rotatedFiles(path);
  const newest = earlier.at(-1);
  if (newest && isClaim(newest.path)) return undefined;
  const target = `${path}.kit1-${String((newest?.number ?? 0) + 1).padStart(6, '0')}-${day}`;
  if (!claim(target)) return undefined;
  let renamed = false;
  try {
    if (sizeAt(path, file) === undefined) return undefined;
    renameSync(path, target);
    renamed = true;
  } finally {
    if (!renamed) rmSync(target, { force: true });
  }
  return [...earlier.map((rotated) => rotated.path), target];
}

/** By number and not by date, so that setting the clock back cannot doom the newest. */
function rotatedFiles(path: string): Rotated[] {
  const [folder, name] = [dirname(path), basename(path)];
  return readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => {
      const match = entry.name.startsWith(name) && SUFFIX.exec(entry.name.slice(name.length));
      if (!match || !entry.isFile()) return [];
      return { path: join(folder, entry.name), number: Number(match[1]) };
    })
    .sort((a, b) => a.number - b.number);
}

function isClaim(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  // Gone since the listing. Skipping its number would let two processes hold a claim at once.
  if (!stats) return true;
  return stats.size === 0 && Math.abs(Date.now() - stats.mtimeMs) < CLAIM_LIFETIME;
}

function claim(path: string): boolean {
  try {
    writeFileSync(path, '', { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}
