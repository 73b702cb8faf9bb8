import { CompiledQuery, type DatabaseConnection } from 'kysely';
import { ignore } from '../../core/waiting.js';
import type { Engine } from './engine.js';
import { translateMysql } from './mysql-errors.js';

const IDENTITY = CompiledQuery.raw(
  "select concat(connection_id()) as id, concat(@@hostname, ':', @@port) as server, version() as version",
);

type Identity = Record<'id' | 'server' | 'version', unknown>;

/** MySQL and MariaDB. */
export const mysql: Engine = {
  system: 'mysql',
  defaultIsolation: 'repeatable read',
  grammar: {
    // The server runs what is inside `/*! ... */`, so only its marks count as comments.
    opaque:
      /(?<comment>(?:--\s|#)[^\n]*|\/\*M?!\d*|\/\*.*?(?:\*\/|$)|\*\/)|'[^'\\]*(?:\\.[^'\\]*)*'?|"[^"\\]*(?:\\.[^"\\]*)*"?|`[^`]*`?/gs,
    commitsFirst:
      /^(?:(?:create|drop)\b(?!(?: or replace)? temporary | prepare )|(?:alter|rename|truncate|grant|revoke|lock|flush|optimize|repair|check|install|uninstall|reset)\b|analyze (?:local |no_write_to_binlog )?tables?\b|set password\b|set\b.*\bautocommit ?:?=)/,
    mayCommit:
      /^(?![( ]*(?:select|with|insert|update|delete|replace|show|explain|savepoint|release|rollback|set(?! statement))\b)/,
  },
  refusesWritesIn: 'transactions',
  translate: translateMysql,

  async control(connection, { withAnother }) {
    // A proxy may not know these functions.
    const identity = (await connection.executeQuery<Identity>(IDENTITY).catch(ignore))?.rows[0];
    const id = Number(`${identity?.id}`);
    if (!identity || !Number.isSafeInteger(id)) return {};
    const serverId = `${identity.server}`;
    const kill = (from: DatabaseConnection, what: string) =>
      from.executeQuery(CompiledQuery.raw(`kill ${what} ${id}`));
    return {
      system: /mariadb/i.test(`${identity.version}`) ? 'mariadb' : 'mysql',
      serverId,
      cancel: (ended) =>
        withAnother(ended, async (another, control) => {
          // Behind a load balancer, the id may be someone else's on the other connection's server.
          if (!ended.aborted && control.serverId === serverId) await kill(another, 'query');
          return true;
        }),
      kill: () => kill(connection, 'connection'),
    };
  },
};
