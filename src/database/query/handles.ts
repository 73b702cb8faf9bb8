import {
  type ConnectionProvider,
  DefaultQueryExecutor,
  type Dialect,
  type Driver,
  Kysely,
  type KyselyProps,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type QueryCompiler,
  Transaction,
} from 'kysely';
import { sessionEnded, sessionMisused } from '../errors.js';
import { currentSession } from '../session/ambient.js';
import type { Session } from '../session/session.js';
import type { State } from '../state.js';
import type { Link } from './link.js';
import { type PoolLink, withPoolLink } from './pool-link.js';
import { OwnSessionLink, SessionLink } from './session-link.js';
import type { UnsafeTransaction } from './unsafe-transaction.js';

const adapter = new PostgresAdapter();

let spareCompiler: PostgresQueryCompiler | undefined;

/** A compiler is too costly to make for each session. One that has thrown keeps state, and is dropped. */
const compiler: QueryCompiler = {
  compileQuery(node, queryId) {
    const borrowed = spareCompiler ?? new PostgresQueryCompiler();
    spareCompiler = undefined;
    const compiled = borrowed.compileQuery(node, queryId);
    spareCompiler = borrowed;
    return compiled;
  },
};

const refuse = async (): Promise<never> => {
  throw sessionMisused('The Database owns the connections. To end them, call its close().');
};

/** Serves kysely's own transactions. Only a PoolLink lets one begin. */
const driver: Driver = {
  init: async () => {},
  acquireConnection: refuse,
  releaseConnection: refuse,
  destroy: refuse,
  beginTransaction: (link, settings) => (link as Link).begin(settings),
  commitTransaction: (link) => (link as PoolLink).commit(),
  rollbackTransaction: (link) => (link as PoolLink).rollback(),
  savepoint: (link, name) => (link as PoolLink).savepointCommand('savepoint', name),
  rollbackToSavepoint: (link, name) => (link as PoolLink).savepointCommand('rollback to', name),
  releaseSavepoint: (link, name) => (link as PoolLink).savepointCommand('release', name),
};

const dialect: Dialect = {
  createDriver: () => driver,
  createAdapter: () => adapter,
  createQueryCompiler: () => compiler,
  createIntrospector: (db) => new PostgresIntrospector(db),
};

const config = { dialect };

/**
 * With a provider in place of a driver, `execute()` reaches its session without an await, so a
 * statement is in line from the moment that it is started.
 */
function propsOver(provider: ConnectionProvider): KyselyProps {
  const executor = new DefaultQueryExecutor(compiler, adapter, provider);
  return { config, dialect, driver, executor };
}

/** `db.query`: each statement joins the session that it is executed in. */
export function joiningHandle<Schema>(state: State): Kysely<Schema> {
  const { shared, settings, fences } = state;
  const props = propsOver({
    provideConnection(consume) {
      const session = currentSession(shared);
      const unfenced = (session?.lacks(fences) ?? fences).length > 0;
      if (unfenced || (settings.readOnly && !session?.readOnly)) {
        return consume(new OwnSessionLink(state));
      }
      return session ? consume(new SessionLink(session, state)) : withPoolLink(state, consume);
    },
  });
  return new Kysely({ ...props, driver: { ...driver, destroy: () => shared.lifecycle.close() } });
}

export function sessionHandle<Schema>(session: Session): Transaction<Schema> {
  return new Transaction(propsOver(new SessionLink(session)));
}

export function unsafeHandle<Schema>(session: Session): UnsafeTransaction<Schema> {
  const end = async (how: 'commit' | 'rollback') => {
    if (currentSession(session.state.shared)?.isInside(session)) {
      throw sessionMisused(`tx.${how}() was called inside a session that is nested in its own.`);
    }
    await session[how]();
    if (how === 'rollback' && session.outcome !== 'rolledBack') throw sessionEnded();
  };
  return Object.assign(sessionHandle<Schema>(session), {
    commit: () => end('commit'),
    rollback: () => end('rollback'),
  });
}
