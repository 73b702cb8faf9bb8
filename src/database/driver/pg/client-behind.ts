import { EventEmitter } from 'node:events';
import { CompiledQuery, type DatabaseConnection } from 'kysely';
import type pg from 'pg';
import { ignore } from '../../../core/waiting.js';

/**
 * The client inside a connection of kysely's PostgresDialect, which keeps it and its pool private.
 * kysely passes the text of a query on to pg, so the text here is a custom query, which pg hands its
 * protocol connection. Nothing is sent to the server. It works with any copy of pg.
 */
export function clientBehind(connection: DatabaseConnection): Promise<pg.Client | undefined> {
  return new Promise((resolve) => {
    let client: pg.Client | undefined;
    let submitted = false;
    const probe = {
      text: '',
      // With `query_timeout`, pg replaces it with one that stops the timer.
      callback: ignore,
      submit(wire: unknown) {
        submitted = true;
        client = ownerOf(wire);
        // pg takes this for a query that could not be sent, and is ready again in the next tick.
        return new Error('Nothing to send');
      },
      handleError() {
        probe.callback();
        resolve(client);
      },
    };
    // pg has taken the probe if it gives the probe back, and kysely then reads `rows` from it.
    const taken = [] as const;
    const query = CompiledQuery.raw(Object.assign(probe, { rows: taken }) as unknown as string);
    connection.executeQuery(query).then(
      ({ rows }) => rows === (taken as unknown) || submitted || resolve(undefined),
      () => resolve(undefined),
    );
  });
}

/** The client passes each notice of its connection on. No other code runs while `emit` is replaced. */
function ownerOf(wire: unknown): pg.Client | undefined {
  const { prototype } = EventEmitter;
  const { emit } = prototype;
  let owner: unknown;
  try {
    const [passOn] = (wire as EventEmitter).listeners('notice');
    prototype.emit = function noteOwner() {
      owner = this;
      return true;
    };
    passOn?.({});
  } catch {
    return undefined;
  } finally {
    if (prototype.emit !== emit) prototype.emit = emit;
  }
  const client = owner as pg.Client | undefined;
  return client?.connection === wire ? client : undefined;
}
