import { type AmbientSession, currentContext, withContext } from '../../core/context.js';
import type { Shared } from '../state.js';
import { Session } from './session.js';

/** A session of another database, in a chain that one database's sessions were taken out of. */
class Relinked implements AmbientSession {
  constructor(
    readonly original: AmbientSession,
    readonly outer: AmbientSession | undefined,
  ) {}

  get open(): boolean {
    return this.original.open;
  }

  afterCommit(hook: () => unknown): void {
    this.original.afterCommit(hook);
  }
}

function sessionOf(link: AmbientSession, shared: Shared): Session | undefined {
  const session = link.original ?? link;
  return session instanceof Session && session.state.shared === shared ? session : undefined;
}

/** The innermost session of this database that the caller is inside, even if it has ended. */
export function currentSession(shared: Shared): Session | undefined {
  for (let link = currentContext().session; link; link = link.outer) {
    const session = sessionOf(link, shared);
    if (session) return session;
  }
  return undefined;
}

/** Runs `work` outside this database's sessions, and still inside those of other databases. */
export function outside<Result>(shared: Shared, work: () => Result): Result {
  return withContext({ session: without(currentContext().session, shared) }, work);
}

function without(link: AmbientSession | undefined, shared: Shared): AmbientSession | undefined {
  if (!link) return undefined;
  const outer = without(link.outer, shared);
  if (sessionOf(link, shared)) return outer;
  return outer === link.outer ? link : new Relinked(link.original ?? link, outer);
}
