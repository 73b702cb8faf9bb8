import { type AmbientSession, withContext } from '../../core/context.js';
import { runningHooks, type State } from '../state.js';

export type Outcome = 'committed' | 'rolledBack' | 'unknown';

export interface Hook {
  readonly after: Outcome;
  readonly run: () => unknown;
}

/** Runs the hooks for `outcome` in order, inside `session`. A failure changes nothing else. */
export async function runHooks(
  { shared, settings }: State,
  hooks: readonly Hook[],
  outcome: Outcome,
  session: AmbientSession | undefined,
): Promise<void> {
  shared.lifecycle.extend();
  try {
    for (const { after, run } of hooks) {
      if (after !== outcome) continue;
      try {
        await runningHooks.run(shared, () => withContext({ session }, async () => run()));
      } catch (err) {
        const name = outcome === 'committed' ? 'afterCommit' : 'afterRollback';
        shared.warnings.warn(settings.logger, `An ${name} hook failed`, { err });
      }
    }
  } finally {
    shared.lifecycle.leave();
  }
}
