import type pg from 'pg';
import { ignore } from '../../core/waiting.js';
import { requestCancel } from '../driver/pg/cancel.js';
import { destroySocket } from '../driver/pg/client.js';
import { clientBehind } from '../driver/pg/client-behind.js';
import { textTypes } from '../driver/results.js';
import { connectionError, fromServer } from '../driver/translate.js';
import type { Control, Engine } from './engine.js';

const OUT_OF_REACH =
  "The kit cannot reach the pg clients of this dialect, so it cannot cancel their statements, and a lost connection may end the process. Add pool.on('connect', (client) => client.on('error', () => {}))";

/** The states with which a server ends a connection. The severity is in the server's language. */
const ENDS_CONNECTION = /^(?:57P0|25P0[34]|0800)/;
/** pg's own failures have no code. After its `query_timeout`, the statement is still running. */
const LOSS = /^(?:Connection terminated|Query read timeout)|is not queryable$|has been discarded$/;

export const postgres: Engine = {
  system: 'postgresql',
  defaultIsolation: 'read committed',
  grammar: {
    opaque:
      /(?<comment>--[^\n\r]*|\/\*.*?(?:\*\/|$))|(?<![\w$])e'(?:[^'\\]|\\.|'')*'?|'[^']*'?|"[^"]*"?|(?<![\w$])(?<tag>\$(?:[a-z_]\w*)?\$).*?(?:\k<tag>|$)/gis,
  },
  refusesWritesIn: 'savepoints',

  // By shape, since the pool may come from another copy of pg.
  translate(error, { sql }) {
    const { severity, code = '', message }: Partial<pg.DatabaseError> = Object(error);
    if (typeof severity !== 'string') {
      return LOSS.test(`${message}`) ? (connectionError(error) as never) : undefined;
    }
    const lost = severity === 'FATAL' || ENDS_CONNECTION.test(code);
    const fallback = lost ? 'DATABASE_UNAVAILABLE' : 'QUERY_FAILED';
    return fromServer(error as pg.DatabaseError, fallback, sql);
  },

  async control(connection, { warn }) {
    const client = await clientBehind(connection);
    if (!client) warn(OUT_OF_REACH, {});
    return client ? controlOf(client) : {};
  },
};

function controlOf(client: pg.Client): Control {
  const { host, port, database } = client;
  return {
    server: { host, port, database },
    cancel: () => requestCancel(client, client),
    close() {
      // Once it is ending, pg reports no more errors, which the pool would pass on to the process.
      client.on('error', ignore).end(ignore);
      destroySocket(client);
    },
    // pg's pool does not listen while a client is borrowed, and an unheard error ends the process.
    listen({ onLoss, onUnreplicated }) {
      const onNotice = ({ routine }: { routine: string | undefined }) =>
        routine === 'SyncRepWaitForLSN' && onUnreplicated();
      client.on('error', onLoss).on('notice', onNotice);
      return () => client.off('error', onLoss).off('notice', onNotice);
    },
    async sendAsText({ sql: text, parameters = [] }) {
      return [await client.query({ text, values: [...parameters], types: textTypes })].flat();
    },
  };
}
