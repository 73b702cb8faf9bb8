import { type Backoff, backoffRule, exponentialDelay } from '../core/backoff.js';
import type { Duration } from '../core/duration.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { anySignal } from '../core/waiting.js';
import { kitLogger } from '../log/loggers.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import { storableText } from './fence.js';

/** From the weakest to the strongest. */
export const ISOLATION_LEVELS = ['read committed', 'repeatable read', 'serializable'] as const;

export type IsolationLevel = (typeof ISOLATION_LEVELS)[number];

export interface SessionRetryOptions {
  /** Tries after the first. Each one runs the whole callback again. Default: 0. */
  retries?: number | undefined;
  /** Default: from 10 ms, doubling up to 1 s, with full jitter. */
  backoff?: Backoff | undefined;
}

export interface QueryLogEntry {
  readonly sql: string;
  /** Present only when asked for. */
  readonly parameters?: readonly unknown[];
  /** In milliseconds. */
  readonly duration: number;
  /** The rows returned or changed, if it succeeded. */
  readonly rowCount?: number;
  readonly errorCode?: string;
}

export interface QueryLogOptions {
  /** Gets each statement once it has settled. Default: an info line on stderr. */
  log?: ((entry: QueryLogEntry) => unknown) | undefined;
  /** Includes the parameters, which may be secrets. Default: false. */
  parameters?: boolean | undefined;
}

/** What a variant may change. */
export interface DatabaseVariantOptions {
  /** The isolation of sessions. Default: the server's, normally `'read committed'`. */
  isolation?: IsolationLevel | undefined;
  /** Has the server refuse writes, in sessions and through `query`. Default: false. */
  readOnly?: boolean | undefined;
  /** Uses a replica only if it has every commit made before the read began. Default: false. */
  caughtUp?: boolean | undefined;
  /**
   * Repeats an outermost session after a serialization failure or a deadlock. Default: no retries.
   */
  retry?: SessionRetryOptions | undefined;
  /** The wait for a connection, whether it is new or comes from the pool. Default: 10 s. */
  connectTimeout?: Duration | undefined;
  /** The time for one statement. Cancelling it may take up to 1 s more. Default: 30 s. */
  statementTimeout?: Duration | undefined;
  /** A session that runs no statement for this long is rolled back and rejects. Default: 60 s. */
  idleTransactionTimeout?: Duration | undefined;
  /** Has each connection keep and reuse prepared statements. Default: false. */
  prepared?: boolean | undefined;
  /** Logs each statement, without its parameters unless you ask for them. Default: false. */
  logQueries?: QueryLogOptions | false | undefined;
  /** Aborts the sessions and statements of this variant. Default: none. */
  signal?: AbortSignal | undefined;
  /** Gets the warnings, such as that of a failed hook. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface SessionOptions {
  /**
   * Cancels the running statement, rolls back, and rejects with the signal's reason. Once `COMMIT`
   * is sent, an abort has no effect. Default: none.
   */
  signal?: AbortSignal | undefined;
}

interface QueryLog {
  readonly log: (entry: QueryLogEntry) => unknown;
  readonly parameters: boolean;
}

export interface DatabaseSettings {
  readonly isolation: IsolationLevel | undefined;
  readonly readOnly: boolean;
  readonly caughtUp: boolean;
  readonly retry: { readonly retries: number; readonly backoff: Backoff };
  readonly connectTimeout: number;
  readonly statementTimeout: number;
  readonly idleTransactionTimeout: number;
  readonly prepared: boolean;
  readonly logQueries: QueryLog | false;
  readonly signal: AbortSignal | undefined;
  readonly logger: WarningLogger | undefined;
}

export const databaseDefaults: DatabaseSettings = {
  isolation: undefined,
  readOnly: false,
  caughtUp: false,
  retry: Object.freeze({
    retries: 0,
    backoff: exponentialDelay('10ms', 2, { max: '1s', jitter: true }),
  }),
  connectTimeout: 10_000,
  statementTimeout: 30_000,
  idleTransactionTimeout: 60_000,
  prepared: false,
  logQueries: false,
  signal: undefined,
  logger: undefined,
};

const signalRules = { signal: rule.optional(rule.signal) };

export const databaseRules: Rules<DatabaseSettings> = {
  isolation: rule.optional(rule.oneOf(...ISOLATION_LEVELS)),
  readOnly: rule.boolean,
  caughtUp: rule.boolean,
  retry: rule.group({ retries: rule.integer(), backoff: backoffRule }, databaseDefaults.retry),
  connectTimeout: rule.duration(),
  statementTimeout: rule.duration(),
  idleTransactionTimeout: rule.duration(),
  prepared: rule.boolean,
  logQueries: rule.orFalse(
    rule.group<QueryLog>(
      { log: rule.function(), parameters: rule.boolean },
      {
        log: (entry) => kitLogger('plinthkit.database').info(entry, 'Query'),
        parameters: false,
      },
    ),
  ),
  ...signalRules,
  logger: loggerRule,
};

export function fenceSchemaOf(options: unknown): string | undefined {
  const schema = rule.optional((given, option) => storableText(rule.text(given, option), option));
  return mergeSettings<{ schema: string | undefined }>({ schema }, { schema: undefined }, options)
    .schema;
}

/** The signal of one call, together with the variant's. */
export function signalOf(settings: DatabaseSettings, options: unknown): AbortSignal | undefined {
  if (options === undefined) return settings.signal;
  const { signal } = mergeSettings<Pick<DatabaseSettings, 'signal'>>(
    signalRules,
    databaseDefaults,
    options,
  );
  return anySignal(signal, settings.signal);
}
