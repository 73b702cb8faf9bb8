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
    const probe = {
      text: '',
      rows: [],
      // With `query_timeout`, pg replaces it with one that stops the timer.
      callback: ignore,
      submit(wire: unknown) {
        client = ownerOf(wire);
        // pg takes this for a query that could not be sent, and is ready again in the next tick.
        return new Error('Nothing to send');
      },
      handleError() {
        probe.callback();
        resolve(client);
      },
    };
    // pg returns a custom query that it has taken, and kysely reads `rows` from that.
    connection.executeQuery(CompiledQuery.raw(probe as unknown as string)).then(
      ({ rows }) => rows === probe.rows || resolve(client),
      () => resolve(client),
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
