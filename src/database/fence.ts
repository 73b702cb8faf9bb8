import { createHash } from 'node:crypto';
import { type Rule, refuse, rule } from '../core/options.js';

/** A prefix and a key must fit in one index entry together, and that holds about 2,700 bytes. */
const LONGEST_STORED = 1024;

/** What `fencedBy` needs of a lock. The locks of `plinthkit/lock` fit. */
export interface FencingLock {
  readonly prefix: string;
  readonly key: string;
  /** Greater than that of every earlier holder of this prefix and key. */
  readonly token: number;
}

export interface FenceOptions {
  /**
   * The schema of the fence table. All writers must use the same one. Default: the `search_path`
   * decides.
   */
  schema?: string | undefined;
}

export interface Fence extends FencingLock {
  readonly schema: string | undefined;
}

/** PostgreSQL cannot store a NUL, and would store all lone surrogates as the same character. */
export const storableText: Rule<string> = rule.check(
  'well-formed text without a NUL character',
  (given) => typeof given === 'string' && !/[\0\p{Surrogate}]/u.test(given),
);

/** Adds a lock or a group to `current`, in an order that keeps two groups from deadlocking. */
export function addFences(
  current: readonly Fence[],
  given: unknown,
  schema: string | undefined,
): readonly Fence[] {
  const group = (given as { locks?: unknown } | undefined)?.locks;
  const read = (lock: unknown, option: string) => fenceOf(lock, option, schema);
  const added = group === undefined ? [read(given, 'lock')] : rule.list(read)(group, 'lock.locks');
  if (added.length === 0) refuse('lock.locks', 'at least one lock', group);
  const byRow = new Map([...current, ...added].map((fence) => [rowOf(fence), fence]));
  return [...byRow.keys()].sort().map((row) => byRow.get(row) as Fence);
}

export function sameFence(one: Fence, other: Fence): boolean {
  return one === other || (one.token === other.token && rowOf(one) === rowOf(other));
}

function rowOf({ schema, prefix, key }: Fence): string {
  return JSON.stringify([schema, prefix, key]);
}

function fenceOf(given: unknown, option: string, schema: string | undefined): Fence {
  if (typeof given !== 'object' || !given) refuse(option, 'a lock or a group of locks', given);
  const { prefix, key, token } = given as FencingLock;
  return {
    schema,
    prefix: stored(storableText(prefix, `${option}.prefix`)),
    key: stored(storableText(key, `${option}.key`)),
    token: rule.integer()(token, `${option}.token`),
  };
}

function stored(text: string): string {
  if (Buffer.byteLength(text) <= LONGEST_STORED) return text;
  return `sha256:${createHash('sha256').update(text).digest('hex')}`;
}
