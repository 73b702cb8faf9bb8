import { type Kysely, sql } from 'kysely';
import { OptionError } from '../../core/errors.js';
import { isRecord, rule } from '../../core/options.js';
import { type HandleOwner, OWNER, PLAIN_QUERY } from '../../core/plain-query.js';
import { Warnings } from '../../log/warnings.js';

/** Only a Database's own handle has one. */
export function withoutPlugins<Schema>(query: Kysely<Schema>): Kysely<Schema> | undefined {
  return (query as { [PLAIN_QUERY]?: Kysely<Schema> } | undefined)?.[PLAIN_QUERY];
}

/** A handle that the user has derived, as with `withSchema`, is used as it is. */
export function plainQuery<Schema>({ query }: { query: Kysely<Schema> }): Kysely<Schema> {
  return withoutPlugins(query) ?? query;
}

let warnings: Warnings | undefined;

/** A handle that the user has derived stands for itself, and warns on stderr. */
export function ownerOf({ query }: { query: object }): HandleOwner {
  const warn: HandleOwner['warn'] = (message, fields) => {
    warnings ??= new Warnings('plinthkit.database');
    warnings.warn(undefined, message, fields);
  };
  return Reflect.get(query, OWNER) ?? { key: query, warn };
}

const probe = sql`${1}`;

/** By the placeholders that its dialect writes, which holds across copies of kysely. */
export function requirePostgres<Schema>(query: Kysely<Schema>, option: string): void {
  // A user's test double need not be a kysely.
  const handle = withoutPlugins(query) ?? query?.withoutPlugins?.();
  if (!handle || probe.compile(handle).sql === '$1') return;
  throw new OptionError(
    option,
    'tables and repositories need PostgreSQL, and this database has another dialect. Use db.query there',
  );
}

/** For a function that takes a Database or a migration's handle. */
export function handleOf<Schema>(on: { query: Kysely<Schema> } | Kysely<Schema>): Kysely<Schema> {
  const query = isRecord(on) && 'query' in on ? plainQuery(on as never) : on;
  rule.withMethods('a Database or a kysely handle', 'executeQuery')(query, 'on');
  requirePostgres(query as Kysely<Schema>, 'on');
  return query as Kysely<Schema>;
}
