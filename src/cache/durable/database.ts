import { type Rule, refuse } from '../../core/options.js';
import { OUTBOX, type Outbox } from '../../core/outbox.js';

/** What `durable` takes: a `Database` of `plinthkit/database`, or any of its variants. */
export interface DurableDatabase {
  afterCommit(hook: () => unknown): void;
}

export function outboxOf(db: DurableDatabase): Outbox {
  return Reflect.get(db, OUTBOX)();
}

export const durableRule: Rule<readonly DurableDatabase[]> = (given, option, current = []) => {
  if (given === false) return [];
  if (typeof Object(given)[OUTBOX] !== 'function') refuse(option, 'a Database', given);
  const db = given as DurableDatabase;
  // It throws for a database that cannot keep the table.
  const outbox = outboxOf(db);
  return current.some((one) => outboxOf(one) === outbox) ? current : [...current, db];
};
