import { CallChain } from '../core/call-chain.js';
import { perRelease } from '../core/copies.js';
import { CacheError } from './errors.js';
import { addTo, deleteFrom } from './multimap.js';
import type { Call, Plan } from './plan.js';
import type { Space } from './space.js';

interface Load {
  readonly space: Space;
  readonly id: string;
}

const chain = perRelease('cache.loads', () => new CallChain<Load>());
const anyLoad = () => true;

/** By the id of a running load, the cached calls that it waits for. */
const awaitedBy = perRelease('cache.awaitedBy', () => new Map<string, Set<Load>>());

/** The load that the caller is part of, if any. */
export function enclosingLoad(): Load | undefined {
  return chain.find(anyLoad);
}

export function runAsLoad(plan: Plan, call: Call): Promise<unknown> {
  return chain.run({ space: plan.space, id: call.slot.id }, () => plan.runOrigin(call));
}

export function outsideLoads<Result>(work: () => Result): Result {
  return chain.outside(work);
}

/**
 * Makes a cached call from inside a load, unless that closes a circle of waits. The circle may
 * pass through the loads of other callers in this process.
 */
export async function callFromLoad(
  load: Load,
  plan: Plan,
  call: Call,
  answer: () => Promise<unknown>,
): Promise<unknown> {
  const awaited = { space: plan.space, id: call.slot.id };
  if (leadsTo(awaited, load, new Set())) {
    throw new CacheError(
      'CACHE_RECURSION',
      `The cached function "${plan.definition.name}" waits for its own result. Change the arguments of the inner call, or call the plain function.`,
    );
  }
  addTo(awaitedBy, load.id, awaited);
  try {
    return await answer();
  } finally {
    deleteFrom(awaitedBy, load.id, awaited);
  }
}

function leadsTo(from: Load, to: Load, visited: Set<string>): boolean {
  if (from.id === to.id && from.space === to.space) return true;
  if (visited.has(from.id)) return false;
  visited.add(from.id);
  return [...(awaitedBy.get(from.id) ?? [])].some((next) => leadsTo(next, to, visited));
}
