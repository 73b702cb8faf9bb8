import { randomBytes } from 'node:crypto';
import { performance } from 'node:perf_hooks';

// Held from the start, so that `until` keeps real time under fake timers.
const realSetTimeout = setTimeout;

/** A name that no other test uses, valid as an SQL schema and as a Redis prefix. */
export function uniqueName(prefix = 'test'): string {
  const stem = prefix.toLowerCase().replace(/\W|^(?=\d)/g, '_');
  return `${stem.slice(0, 40)}_${randomBytes(6).toString('hex')}`;
}

/** A promise that the test settles, to force the order of a race. */
export function gate<T = void>() {
  let open!: (value: T) => void;
  let fail!: (error: unknown) => void;
  const promise = new Promise<T>((resolve, reject) => {
    open = resolve;
    fail = reject;
  });
  // A gate may fail before anything waits at it.
  promise.catch(() => {});
  return { promise, open, fail };
}

/** Polls until `condition` gives something truthy, and returns that. A throw counts as not yet. */
export async function until<T>(
  condition: () => T | Promise<T>,
  { timeout = 20_000 } = {},
): Promise<NonNullable<T>> {
  const deadline = performance.now() + timeout;
  let cause: unknown;
  do {
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    await new Promise((resolve) => realSetTimeout(resolve, 10));
  } while (performance.now() < deadline);
  throw new Error(`Still not true after ${timeout} ms: ${condition}`, { cause });
}

/** A logger for `.logger()` that keeps each warning as `{ ...fields, message, fields }`. */
export function recordingLogger() {
  const lines: { message: string; fields: object; [field: string]: unknown }[] = [];
  const warn = (fields: object, message: string) => {
    lines.push({ ...fields, message, fields });
  };
  return { warn, lines };
}

/** Both ways to end a resource: `await using`, and `dispose()` for an `afterAll`. */
export function disposable(dispose: () => Promise<void>) {
  return { dispose, [Symbol.asyncDispose]: dispose };
}

/** Starts things side by side. If one fails, the others are disposed of. */
export async function startAll<T extends AsyncDisposable>(starting: Promise<T>[]): Promise<T[]> {
  try {
    return await Promise.all(starting);
  } catch (error) {
    await Promise.allSettled(starting.map(async (one) => (await one)[Symbol.asyncDispose]()));
    throw error;
  }
}

export async function disposeAll(resources: AsyncDisposable[]): Promise<void> {
  await Promise.all(resources.map((resource) => resource[Symbol.asyncDispose]()));
}
