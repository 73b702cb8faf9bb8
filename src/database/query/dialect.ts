import {
  type CompiledQuery,
  type ConnectionProvider,
  type DatabaseConnection,
  DefaultQueryExecutor,
  type DialectAdapter,
  type Driver,
  type KyselyPlugin,
  type KyselyProps,
  type QueryCompiler,
  type TransactionSettings,
} from 'kysely';
import type { Driver as DatabaseDriver } from '../driver/driver.js';
import type { SavepointStep } from '../driver/statement.js';
import { sessionMisused } from '../errors.js';

/** A connection that serves kysely's own `transaction()` and `startTransaction()`. */
export interface TransactingConnection extends DatabaseConnection {
  begin(settings: TransactionSettings): Promise<void>;
  end(how: 'commit' | 'rollback'): Promise<void>;
  savepointCommand(step: SavepointStep): Promise<void>;
}

const refuse = async (): Promise<never> => {
  throw sessionMisused('The Database owns the connections. To end them, call its close().');
};

const own = (link: DatabaseConnection) => link as TransactingConnection;

const driver: Driver = {
  init: async () => {},
  acquireConnection: refuse,
  releaseConnection: refuse,
  destroy: refuse,
  beginTransaction: (link, settings) => own(link).begin(settings),
  commitTransaction: (link) => own(link).end('commit'),
  rollbackTransaction: (link) => own(link).end('rollback'),
  savepoint: (link, name) => own(link).savepointCommand({ command: 'savepoint', name }),
  rollbackToSavepoint: (link, name) => own(link).savepointCommand({ command: 'rollback to', name }),
  releaseSavepoint: (link, name) => own(link).savepointCommand({ command: 'release', name }),
};

const createDriver = () => driver;

export const skipParsers: KyselyPlugin = {
  transformQuery: ({ node }) => ({ ...node, withoutParsers: true }),
  transformResult: async ({ result }) => result,
};

/** With no plugin to see the result, kysely's executor only adds three awaits to each statement. */
function directly(provider: ConnectionProvider): Pick<DefaultQueryExecutor, 'executeQuery'> {
  return {
    executeQuery<Row>(query: CompiledQuery) {
      try {
        return provider.provideConnection((link) => link.executeQuery<Row>(query));
      } catch (error) {
        return Promise.reject(error);
      }
    },
  };
}

/**
 * Sends plain statements to a provider of their own. kysely awaits those all the way from their
 * caller. It detaches the others, such as streams, whose provider must note the caller itself.
 */
class SplitExecutor extends DefaultQueryExecutor {
  readonly #awaited: Pick<DefaultQueryExecutor, 'executeQuery'>;

  constructor(
    compiler: QueryCompiler,
    adapter: DialectAdapter,
    provider: ConnectionProvider,
    awaited: ConnectionProvider,
    plugins: KyselyPlugin[],
  ) {
    super(compiler, adapter, provider, plugins);
    this.#awaited = plugins.some((plugin) => plugin !== skipParsers)
      ? new DefaultQueryExecutor(compiler, adapter, awaited, plugins)
      : directly(awaited);
  }

  override executeQuery<Row>(query: CompiledQuery, ...options: { signal?: unknown }[]) {
    const args = [query, ...options] as unknown as [CompiledQuery];
    return options[0]?.signal
      ? super.executeQuery<Row>(...args)
      : this.#awaited.executeQuery<Row>(...args);
  }
}

/**
 * With a provider in place of a driver, `execute()` reaches its session without an await, so a
 * statement is in line from the moment that it is started.
 */
export function propsOver(
  { language }: DatabaseDriver,
  provider: ConnectionProvider,
  plugins: readonly KyselyPlugin[],
  awaited?: ConnectionProvider,
): KyselyProps {
  const { createAdapter, createQueryCompiler, createIntrospector } = language;
  const dialect = { createAdapter, createQueryCompiler, createIntrospector, createDriver };
  const compiler = createQueryCompiler();
  const adapter = createAdapter();
  const executor = awaited
    ? new SplitExecutor(compiler, adapter, provider, awaited, plugins as KyselyPlugin[])
    : new DefaultQueryExecutor(compiler, adapter, provider, plugins as KyselyPlugin[]);
  return { config: { dialect }, dialect, driver, executor };
}
