import type { Dialect, KyselyPlugin } from 'kysely';
import { CallChain } from '../core/call-chain.js';
import { dateWriting } from '../core/date-writing.js';
import { type CloseOptions, Lifecycle } from '../core/lifecycle.js';
import { mergeSettings } from '../core/options.js';
import { Warnings } from '../log/warnings.js';
import { PrimaryPositions } from './catch-up/primary-positions.js';
import { DialectDriver } from './dialect/driver.js';
import { DialectPool } from './dialect/pool.js';
import type { Connection } from './driver/connection.js';
import type { Driver, DriverConnection, DriverPool } from './driver/driver.js';
import { EmbeddedEndpoint } from './driver/embedded.js';
import { type Endpoint, serverEndpoint } from './driver/endpoint.js';
import { pgDriver } from './driver/pg-driver.js';
import { writesUtc } from './driver/results.js';
import type { Fence } from './fence.js';
import { Pool } from './pool/pool.js';
import { Upkeep, type Warn } from './pool/upkeep.js';
import {
  assertSuitsDialect,
  type ConnectHook,
  type PoolSettings,
  resolveOptions,
} from './pool-settings.js';
import { Replicas } from './replicas.js';
import { type DatabaseSettings, type DatabaseVariantOptions, databaseRules } from './settings.js';
import type { Location, SessionAttributes } from './url.js';

/** What a Database and all of its variants have in common. Its identity is the database's. */
export interface Shared {
  readonly driver: Driver;
  readonly primary: DriverPool;
  /** Apart from `primary`, so that a listener takes no connection from the sessions. Needs a url. */
  readonly dedicated?: Pool;
  readonly replicas: Replicas;
  readonly positions?: PrimaryPositions;
  readonly plugins: readonly KyselyPlugin[];
  readonly lifecycle: Lifecycle;
  readonly warnings: Warnings;
}

export interface State {
  readonly shared: Shared;
  readonly settings: DatabaseSettings;
  readonly fences: readonly Fence[];
  /** Set when a variant chose the timeout, which then beats that of a session that it joins. */
  readonly chosenStatementTimeout: number | undefined;
  /** Whether a variant turned the query log on or off, which then holds in a session that it joins. */
  readonly choseQueryLog: boolean;
}

/** The databases whose hooks the caller is inside. */
export const runningHooks = new CallChain<Shared>();

/** What is run on connections before they are lent. It needs modules that import this one. */
export interface SetUp {
  onConnect(state: State, hook: ConnectHook, connection: Connection): Promise<void>;
  onBorrow(shared: Shared, connection: DriverConnection): Promise<void> | undefined;
}

type Source = Omit<Shared, 'plugins' | 'warnings'>;

export function createState(options: unknown, setUp: SetUp): State {
  dateWriting.isUtc = writesUtc;
  const { location, pool, settings } = resolveOptions(options);
  const { onConnect: hook, plugins } = pool;
  const warnings = new Warnings('plinthkit.database');
  const warn: Warn = (message, fields) => warnings.warn(settings.logger, message, fields);
  const onConnect = hook && ((connection: Connection) => setUp.onConnect(state, hook, connection));
  const source =
    'dialect' in location
      ? dialectSource(location.dialect, warn, (lent) => setUp.onBorrow(state.shared, lent))
      : urlSource(location, pool, warn, onConnect);
  const state: State = {
    shared: { ...source, plugins, warnings },
    settings,
    fences: [],
    chosenStatementTimeout: undefined,
    choseQueryLog: false,
  };
  return state;
}

function urlSource(
  location: Location,
  pool: PoolSettings,
  warn: Warn,
  onConnect: ((connection: Connection) => Promise<void>) | undefined,
): Source {
  const { maxLifetime, parsers } = pool;
  const poolOn = (endpoint: Endpoint, wanted: SessionAttributes | undefined) =>
    new Pool(new Upkeep(endpoint, wanted, { maxLifetime, parsers, onConnect, warn }), pool, warn);

  const primary =
    'urls' in location
      ? poolOn(serverEndpoint(location, pool), location.wanted)
      : poolOn(new EmbeddedEndpoint(location.folder), 'any');
  const dedicated = 'urls' in location ? new Pool(primary.upkeep, pool, warn) : primary;
  const standbys = pool.replicas.map((url) =>
    poolOn(serverEndpoint(url, pool), url.wanted ?? 'any'),
  );
  const spare =
    standbys.length > 0 ? new Pool(primary.upkeep, { ...pool, poolSize: 1 }, warn) : primary;
  const lifecycle = new Lifecycle('Database', () =>
    Promise.all([...new Set([primary, dedicated, spare, ...standbys])].map((one) => one.close())),
  );
  const replicas = new Replicas(standbys);
  const positions = new PrimaryPositions(primary, spare);
  return { driver: pgDriver, primary, dedicated, replicas, positions, lifecycle };
}

function dialectSource(
  dialect: Dialect,
  warn: Warn,
  onBorrow: (connection: DriverConnection) => Promise<void> | undefined,
): Source {
  const driver = new DialectDriver(dialect);
  const primary = new DialectPool(dialect, driver, { warn, onBorrow });
  const lifecycle = new Lifecycle('Database', () => primary.close());
  return { driver, primary, replicas: new Replicas([]), lifecycle };
}

export function closeShared({ shared, settings }: State, options?: CloseOptions): Promise<void> {
  const { lifecycle, warnings } = shared;
  return lifecycle.close(options, (...warning) => warnings.warn(settings.logger, ...warning));
}

export function deriveState(state: State, options: DatabaseVariantOptions): State {
  const settings = mergeSettings(databaseRules, state.settings, options);
  if (state.shared.driver !== pgDriver) assertSuitsDialect(settings);
  const chosenStatementTimeout =
    options?.statementTimeout === undefined
      ? state.chosenStatementTimeout
      : settings.statementTimeout;
  const choseQueryLog = state.choseQueryLog || options?.logQueries !== undefined;
  return { ...state, settings, chosenStatementTimeout, choseQueryLog };
}

/** Starts work that closing drains. Hooks belong to their session, so theirs is still let in. */
export function enter(shared: Shared): void {
  const { lifecycle } = shared;
  if (lifecycle.closing && runningHooks.find((owner) => owner === shared)) lifecycle.extend();
  else lifecycle.enter();
}
