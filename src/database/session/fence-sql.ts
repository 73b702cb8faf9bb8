import pg from 'pg';
import { STALE_LOCK_STATE } from '../errors.js';
import type { Fence } from '../fence.js';

// A fence is checked by the server, in a block that fails by itself. The check can then share one
// message with COMMIT, and a process that freezes in between cannot keep the fence's row locked.

const TABLE = 'plinthkit_fences_v1';
const COLUMNS =
  'prefix text not null, key text not null, token bigint not null, primary key (prefix, key)';

const TOKEN_MISSING =
  'The token of this fenced session is not in the fence table, so it was rolled back. If the session changes the search_path, give fencedBy() a schema.';

const text = pg.escapeLiteral;

/** Records the tokens, or fails if a later one is recorded. It creates the table if need be. */
export function claimSql(fences: readonly Fence[]): string {
  return block(fences, (fence, table) => {
    const create = `create table ${table} (${COLUMNS})`;
    const advice = `This role may not create the table that fencedBy() needs. Have it created, and grant select, insert and update on it: ${create}`;
    return `
      if to_regclass(${text(table)}) is null then
        begin
          ${create};
        exception
          when duplicate_table or duplicate_object or unique_violation then null;
          when insufficient_privilege then
            raise insufficient_privilege using message = ${text(advice)};
        end;
      end if;
      insert into ${table} as fence (prefix, key, token)
        values (${text(fence.prefix)}, ${text(fence.key)}, ${fence.token})
        on conflict (prefix, key) do update set token = excluded.token
        where fence.token < excluded.token;
      ${refuseIfStale(fence, table)}`;
  });
}

/** Fails if a later token is recorded, and keeps one from being so until the transaction ends. */
export function holdSql(fences: readonly Fence[]): string {
  return block(
    fences,
    (fence, table) => `
      perform from ${table} where ${row(fence)} and token >= ${fence.token} for share;
      if not found then raise using message = ${text(TOKEN_MISSING)}; end if;
      ${refuseIfStale(fence, table)}`,
  );
}

/** Fails if a later token is recorded. It writes and locks nothing. */
export function checkSql(fences: readonly Fence[]): string {
  return block(
    fences,
    (fence, table) =>
      `if to_regclass(${text(table)}) is not null then ${refuseIfStale(fence, table)} end if;`,
  );
}

function refuseIfStale(fence: Fence, table: string): string {
  return `
    if exists (select from ${table} where ${row(fence)} and token > ${fence.token}) then
      raise sqlstate '${STALE_LOCK_STATE}' using message =
        'A later holder has taken over the lock that fences this session, so it was rolled back.';
    end if;`;
}

function row({ prefix, key }: Fence): string {
  return `prefix = ${text(prefix)} and key = ${text(key)}`;
}

function block(fences: readonly Fence[], step: (fence: Fence, table: string) => string): string {
  const steps = fences.map((fence) =>
    step(fence, fence.schema ? `${pg.escapeIdentifier(fence.schema)}.${TABLE}` : TABLE),
  );
  return `do ${text(`begin ${steps.join('\n')} end`)}`;
}
