import {
  type ConnectionProvider,
  type DatabaseConnection,
  Kysely,
  type KyselyPlugin,
  Transaction,
} from 'kysely';
import { withContext } from '../../core/context.js';
import { type HandleOwner, OWNER, PLAIN_QUERY } from '../../core/plain-query.js';
import { withCaller } from '../../core/stack.js';
import type { Connection } from '../driver/connection.js';
import { sessionEnded, sessionMisused } from '../errors.js';
import type { ConnectHook } from '../pool-settings.js';
import { currentSession, outside } from '../session/ambient.js';
import type { Session } from '../session/session.js';
import { closeShared, type State } from '../state.js';
import { propsOver, skipParsers } from './dialect.js';
import { PoolLink, withPoolLink } from './pool-link.js';
import { JoiningLink, OwnSessionLink, SessionLink } from './session-link.js';
import type { UnsafeTransaction } from './unsafe-transaction.js';

/** `db.query`: each statement joins the session that it is executed in. */
export function joiningHandle<Schema>(state: State): Kysely<Schema> {
  const handleWith = (plugins: readonly KyselyPlugin[]) => {
    const props = propsOver(
      state.shared.driver,
      joiningProvider(state, true),
      plugins,
      joiningProvider(state, false),
    );
    const destroy = () => closeShared(state);
    return new Kysely<Schema>({ ...props, driver: { ...props.driver, destroy } });
  };
  const owner: HandleOwner = {
    key: state.shared,
    warn: (message, fields) => state.shared.warnings.warn(state.settings.logger, message, fields),
  };
  return Object.defineProperties(handleWith(state.shared.plugins), {
    [PLAIN_QUERY]: { value: handleWith([skipParsers]) },
    [OWNER]: { value: owner },
  });
}

function joiningProvider(state: State, detached: boolean): ConnectionProvider {
  const { shared, settings, fences } = state;
  return {
    provideConnection(consume, options?: { signal?: AbortSignal | undefined }) {
      const session = currentSession(shared);
      const unfenced = (session?.lacks(fences) ?? fences).length > 0;
      const needsOwn = unfenced || (settings.readOnly && !session?.readOnly);
      if (!session) {
        if (needsOwn) return consume(new OwnSessionLink(state));
        const wait = { detached, signal: options?.signal };
        return withPoolLink(state, detached ? visibly(consume) : consume, shared.primary, wait);
      }
      const link = needsOwn ? new OwnSessionLink(state) : new JoiningLink(state, session);
      return withContext({ session: link.held }, () => consume(link));
    },
  };
}

/** Lets the other clients see that the callback of `transaction()` is inside one. */
function visibly<Result>(consume: (link: PoolLink) => Result): (link: PoolLink) => Result {
  return (link) => withContext({ bareTransaction: link }, () => consume(link));
}

export function sessionHandle<Schema>(session: Session): Transaction<Schema> {
  const { driver, plugins } = session.state.shared;
  return new Transaction(propsOver(driver, new SessionLink(session), plugins));
}

export function unsafeHandle<Schema>(session: Session): UnsafeTransaction<Schema> {
  const end = async (how: 'commit' | 'rollback') => {
    if (currentSession(session.state.shared)?.isInside(session)) {
      throw sessionMisused(`tx.${how}() was called inside a session that is nested in its own.`);
    }
    try {
      await session[how]();
    } catch (error) {
      throw withCaller(error);
    }
    if (how === 'rollback' && session.outcome !== 'rolledBack') throw sessionEnded();
  };
  return Object.assign(sessionHandle<Schema>(session), {
    commit: () => end('commit'),
    rollback: () => end('rollback'),
  });
}

/** Lends a connection to `onConnect`, before the pool has it. */
export async function runOnConnect(
  state: State,
  hook: ConnectHook,
  connection: Connection,
): Promise<void> {
  // Its statements may hold secrets, and belong to no caller.
  const settings = {
    ...state.settings,
    logQueries: false as const,
    prepared: false,
    signal: undefined,
  };
  const link = new PoolLink({ ...state, settings }, connection);
  let lent = true;
  let last: Promise<unknown> = Promise.resolve();
  const provideConnection = <Result>(consume: (link: DatabaseConnection) => Promise<Result>) => {
    if (!lent) throw sessionMisused('The connection of onConnect was used after it had returned.');
    const turn = () => consume(link);
    const result = last.then(turn, turn);
    last = result;
    return result;
  };
  try {
    const props = propsOver(state.shared.driver, { provideConnection }, []);
    await outside(state.shared, () => hook(new Kysely(props)));
  } finally {
    lent = false;
    await Promise.allSettled([last]);
  }
  if (connection.status !== 'I') throw sessionMisused('onConnect left a transaction open.');
}
