import type pg from 'pg';

/** Where a pool's connections lead: a PostgreSQL server, or PGlite behind the same protocol. */
export interface Endpoint {
  /** PGlite has one connection, and can neither cancel a statement nor keep a deadline. */
  readonly embedded: boolean;
  /** A promise while the database is still starting. It has a deadline of its own. */
  starting(signal: AbortSignal | undefined): Promise<void> | undefined;
  clientConfig(): pg.ClientConfig;
  close(): Promise<void> | void;
}

export function serverEndpoint(url: string): Endpoint {
  return {
    embedded: false,
    starting: () => undefined,
    clientConfig: () => ({
      connectionString: url,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
    }),
    close() {},
  };
}
