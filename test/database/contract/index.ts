import type { Db } from '../helpers.js';
import { hooksContract } from './hooks.js';
import { kyselyContract } from './kysely.js';
import { nestingContract } from './nesting.js';
import { sessionsContract } from './sessions.js';
import { statementsContract } from './statements.js';
import { POSTGRES, type Target } from './target.js';

/** `db` needs an empty table `notes` for each test. */
export function sessionContract(db: Db, target: Target = POSTGRES) {
  sessionsContract(db, target);
  nestingContract(db);
  hooksContract(db);
  statementsContract(db, target);
  kyselyContract(db, target);
}
