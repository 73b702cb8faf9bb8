import { hash, randomUUID } from 'node:crypto';
import pg from 'pg';
import type { OutboxRow } from '../../core/outbox.js';

// The stored format, version 1. docs/internals/cache.md describes it.
// Each transaction writes rows of its own, so writers never wait for each other or conflict.

const TABLE = 'plinthkit_invalidations_v1';
const COLUMNS =
  'scope text not null, digest text not null, writer uuid not null, subject text not null, server text not null, created_at timestamptz not null default clock_timestamp(), primary key (scope, digest, writer)';
const CREATE = `create table ${TABLE} (${COLUMNS})`;
const MAY_NOT_CREATE = `This role may not create the table that cache.durable() needs. Have it created in the search_path, and grant select, insert, update and delete on it: ${CREATE}`;

/** With its schema, or null. A select from pg_class would miss a table newer than the snapshot. */
const QUALIFIED_NAME = `(pg_identify_object('pg_class'::regclass, to_regclass('${TABLE}'), 0)).identity`;

/** A younger row is most likely being performed by its writer. */
const HEAD_START = "interval '1 second'";

/** The server's default may be serializable. A delete that a crash undoes only repeats work. */
const IN_BACKGROUND =
  'set transaction isolation level read committed; set local synchronous_commit = off;';

const text = pg.escapeLiteral;

export interface Row extends OutboxRow {
  readonly scope: string;
  /** Stands for the subject in the index, which has no room for the longest ones. */
  readonly digest: string;
  readonly writer: string;
}

export function createRow(scope: string, { subject, server }: OutboxRow, writer: string): Row {
  const digest = hash('sha256', subject, 'base64url').slice(0, 22);
  return { scope, digest, writer, subject, server };
}

export const LOCATE_SQL = `select ${QUALIFIED_NAME} as name`;

/** Like `LOCATE_SQL`, but creates the table if need be. `usePath` holds only for this statement. */
export function createSql(usePath = ''): string {
  const block = `
    declare own_path text := current_setting('search_path');
    begin
      ${usePath}
      if to_regclass('${TABLE}') is null then
        begin
          ${CREATE};
        exception
          when duplicate_table or duplicate_object or unique_violation then
            -- Taking a lock makes this connection notice the other creator's table.
            lock table ${TABLE} in access share mode;
          when insufficient_privilege or invalid_schema_name then
            raise insufficient_privilege using message = ${text(MAY_NOT_CREATE)};
        end;
      end if;
      perform set_config('plinthkit.outbox', ${QUALIFIED_NAME}, true);
      perform set_config('search_path', own_path, true);
    end`;
  return `do ${text(block)}; select current_setting('plinthkit.outbox') as name`;
}

/** For `createSql`. Without a path, it is the one that the connection began with. */
export function usePathSql(path: string | undefined): string {
  return path === undefined
    ? 'set local search_path to default;'
    : `perform set_config('search_path', ${text(path)}, true);`;
}

export function insertSql(table: string): string {
  return `insert into ${table} (scope, digest, writer, subject, server)
    select * from unnest($1::text[], $2::text[], $3::uuid[], $4::text[], $5::text[])
    on conflict do nothing`;
}

export function insertParameters(rows: readonly Row[]): string[][] {
  const columns = ['scope', 'digest', 'writer', 'subject', 'server'] as const;
  return columns.map((column) => rows.map((row) => row[column]));
}

/** The scopes that have rows. It takes one step in the index for each, however many rows they have. */
export function scopesSql(table: string): string {
  return `${IN_BACKGROUND} with recursive found (scope) as (
      select min(scope) from ${table}
      union all
      select (select min(scope) from ${table} where scope > found.scope) from found
      where scope is not null
    ) select scope from found where scope is not null`;
}

export function readSql(table: string, scope: string, after: Row | undefined, limit: number) {
  const next = after ? `and (digest, writer) > (${text(after.digest)}, ${text(after.writer)})` : '';
  // The statistics are those of an empty table, so the planner would sort a backlog for each batch.
  // A row from the future is due, since the server's clock may have been set back.
  return `${IN_BACKGROUND} set local enable_sort = off;
    select scope, digest, writer, subject, server from ${table}
    where scope = ${text(scope)} ${next}
    and created_at not between now() - ${HEAD_START} and now()
    order by digest, writer limit ${limit}`;
}

export function removeSql(table: string, rows: readonly Row[]): string {
  const keys = rows.map((row) => `(${subjectKey(row)}, ${text(row.writer)}::uuid)`);
  return `${IN_BACKGROUND} ${deleteSql(table, 'scope, digest, writer', keys)}`;
}

/**
 * Replaces all rows of these subjects with one each. That one is new: a relay may have performed
 * an old row before the others were committed, and be about to delete it.
 */
export function mergeSql(table: string, rows: readonly Row[]): string {
  const keys = rows.map((row) => `(${subjectKey(row)})`);
  return `${IN_BACKGROUND} with gone as (${deleteSql(table, 'scope, digest', keys)} returning *)
    insert into ${table} (scope, digest, writer, subject, server, created_at)
    select scope, digest, '${randomUUID()}', subject, max(server), min(created_at) from gone
    group by scope, digest, subject`;
}

function subjectKey({ scope, digest }: Row): string {
  return `${text(scope)}, ${text(digest)}`;
}

/** Skips the rows that another process is deleting, so the two neither wait nor deadlock. */
function deleteSql(table: string, columns: string, keys: readonly string[]): string {
  return `delete from ${table} where ctid = any(array(
    select ctid from ${table} where (${columns}) in (values ${keys.join()}) for update skip locked))`;
}
