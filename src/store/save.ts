import { dirname } from 'node:path';
import { exponentialDelay } from '../core/backoff.js';
import { perRelease } from '../core/copies.js';
import { deferred, now, sleep, within } from '../core/waiting.js';
import { commit, fill, findTarget, syncFolder } from './disk.js';
import { StoreError, systemCode } from './errors.js';
import { readText } from './format.js';
import { release, tryLock } from './save-lock.js';

// The jitter parts two savers that keep stepping back for each other.
const backoff = exponentialDelay(4, 2, { max: 100, jitter: true });

/** The end of each file's queue, shared by all stores in this process. */
const queues = perRelease('store.saves', () => new Map<string, Promise<unknown>>());

export interface Save {
  readonly file: string;
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
  /** Gives the new text. It is called again if the attempt has to be repeated. */
  rewrite(current: string | undefined): string;
  /** Called as soon as the file has the new text. */
  onCommit(text: string): void;
}

export async function save(request: Save): Promise<void> {
  const { file, timeout, signal } = request;
  const deadline = now() + timeout;
  const busy = () => {
    throw new StoreError('STORE_BUSY', `${file} was busy with other saves for ${timeout} ms.`);
  };
  const earlier = queues.get(file) ?? Promise.resolve();
  const done = deferred();
  const turn = earlier.then(() => done.promise);
  queues.set(file, turn);
  void turn.then(() => queues.get(file) === turn && queues.delete(file));
  try {
    await within(earlier, timeout, busy, signal);
    for (let attempt = 1; !(await trySave(request)); attempt++) {
      if (now() >= deadline) busy();
      await sleep(Math.min(backoff(attempt), deadline - now()), signal);
    }
  } finally {
    done.resolve();
  }
}

/** False if someone else was in the way, and nothing has changed. */
async function trySave({ file, signal, rewrite, onCommit }: Save): Promise<boolean> {
  const failed = (cause: unknown) => {
    const message = `${file} could not be saved (${systemCode(cause)}), and is unchanged.`;
    throw new StoreError('STORE_SAVE_FAILED', message, { cause });
  };
  const target = await findTarget(file).catch(failed);
  const lock = await tryLock(target).catch(failed);
  if (!lock) return false;
  let committed = false;
  let text: string;
  try {
    const current = readText(file);
    text = rewrite(current);
    await fill(lock, target, text).catch(failed);
    signal?.throwIfAborted();
    // An editor knows nothing of locks, and may have written in the meantime.
    committed = readText(file) === current && (await commit(lock, target).catch(failed));
  } finally {
    if (!committed) await release(lock);
  }
  if (!committed) return false;
  onCommit(text);
  await syncFolder(dirname(target)).catch((cause) => {
    const message = `${file} was saved, but may not survive a power cut (${systemCode(cause)}).`;
    throw new StoreError('STORE_NOT_DURABLE', message, { cause });
  });
  return true;
}
