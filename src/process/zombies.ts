import { readdirSync, readFileSync } from 'node:fs';

/**
 * Whether all that is left of a process group has ended. In a container with no init process,
 * nothing ever collects such processes, and their group seems to live on. Only Linux can tell.
 */
export function hasOnlyZombies(group: number): boolean {
  let found = false;
  for (const pid of pidsNewestFirst()) {
    const fields = statusOf(pid);
    if (Number(fields[2]) !== group) continue;
    const [state, threads] = [fields[0], fields[17]];
    if (state !== 'Z' || Number(threads) > 1) return false;
    found = true;
  }
  return found;
}

function pidsNewestFirst(): number[] {
  try {
    const pids = readdirSync('/proc').map(Number).filter(Boolean);
    return pids.sort((one, other) => other - one);
  } catch {
    return [];
  }
}

/** The fields after the program's name, which may itself hold spaces and brackets. */
function statusOf(pid: number): string[] {
  try {
    const status = readFileSync(`/proc/${pid}/stat`, 'latin1');
    return status.slice(status.lastIndexOf(')') + 2).split(' ');
  } catch {
    return [];
  }
}
