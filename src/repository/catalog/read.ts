// What PostgreSQL's catalog says of a table. Each query gives one JSON text, whatever the parsers are.
import { type Kysely, type RawBuilder, sql } from 'kysely';
import { quoteName } from '../table/names.js';

export interface ColumnFacts {
  readonly name: string;
  /** As a definition would name it. A domain has that of its base. */
  readonly type: string;
  /** The schema and name of the type, or of its elements, and those of its domain. */
  readonly typeNames: readonly string[];
  readonly labels: readonly string[] | null;
  readonly notNull: boolean;
  /** An identity and a generated column count. */
  readonly hasDefault: boolean;
  readonly isGenerated: boolean;
}

export interface TableFacts {
  /** A view or a foreign table has no constraints to check. */
  readonly isStored: boolean;
  readonly dateStyle: string;
  readonly indexes: readonly {
    /** `null` for an expression. */
    readonly columns: readonly (string | null)[];
    readonly isUnique: boolean;
    readonly isPrimary: boolean;
    readonly isPartial: boolean;
  }[];
  readonly foreignKeys: readonly {
    readonly column: string;
    /** Its name with the schema, and without it if the search path finds it. */
    readonly tables: readonly string[];
    readonly targetColumn: string;
    readonly onDelete: string;
  }[];
}

const idOf = (table: string) => sql`pg_catalog.to_regclass(${quoteName(...table.split('.'))})`;

async function ask<Answer, Schema>(query: Kysely<Schema>, json: RawBuilder<unknown>) {
  const { rows } = await sql<{ json: string | null }>`select (${json})::text as json`.execute(
    query,
  );
  return (JSON.parse(rows[0]?.json ?? 'null') ?? undefined) as Answer | undefined;
}

const shortType = (type: string) =>
  type
    .replace(/^character varying/, 'varchar')
    .replace(/^character\b/, 'char')
    .replace(/^(time(?:stamp)?)(\(\d\))? with time zone/, '$1tz$2')
    .replace(' without time zone', '')
    .replace(/^.*\.citext\b/, 'citext');

/** By name, or `undefined` if there is no such table. */
export async function readColumns<Schema>(query: Kysely<Schema>, table: string) {
  const columns = await ask<ColumnFacts[], Schema>(
    query,
    sql`with recursive chain as (
        select attnum, atttypid as type, atttypmod as modifier, attnotnull as required, false as filled
        from pg_catalog.pg_attribute where attrelid = ${idOf(table)} and attnum > 0 and not attisdropped
        union all
        select attnum, typbasetype, typtypmod, required or typnotnull, filled or typdefault is not null
        from chain join pg_catalog.pg_type on oid = type where typtype = 'd'
      )
      select json_agg(json_build_object(
        'name', attname,
        'type', format_type(type, modifier),
        'typeNames', array(
          select nspname || '.' || typname
          from pg_catalog.pg_type named join pg_catalog.pg_namespace space on space.oid = typnamespace
          where named.oid in (atttypid, type, base.typelem)),
        'labels', (
          select json_agg(enumlabel order by enumsortorder) from pg_catalog.pg_enum
          where enumtypid in (type, base.typelem)),
        'notNull', required,
        'hasDefault', filled or atthasdef or attidentity <> '',
        'isGenerated', attgenerated <> '' or attidentity = 'a'
      ) order by attnum)
      from chain join pg_catalog.pg_attribute using (attnum)
      join pg_catalog.pg_type base on base.oid = type and base.typtype <> 'd'
      where attrelid = ${idOf(table)}`,
  );
  return (
    columns && new Map(columns.map((one) => [one.name, { ...one, type: shortType(one.type) }]))
  );
}

export function readTable<Schema>(query: Kysely<Schema>, table: string) {
  const nameOf = (relation: string, number: string) =>
    sql.raw(
      `(select attname from pg_catalog.pg_attribute where attrelid = ${relation} and attnum = ${number})`,
    );
  return ask<TableFacts, Schema>(
    query,
    sql`select json_build_object(
      'isStored', own.relkind in ('r', 'p'),
      'dateStyle', current_setting('DateStyle'),
      'indexes', array(
        select json_build_object(
          'columns', array(
            select ${nameOf('indrelid', 'indkey[place]')}
            from generate_series(0, indnkeyatts - 1) place order by place),
          'isUnique', indisunique, 'isPrimary', indisprimary, 'isPartial', indpred is not null)
        from pg_catalog.pg_index where indrelid = own.oid and indisvalid),
      'foreignKeys', array(
        select json_build_object(
          'column', ${nameOf('conrelid', 'conkey[1]')},
          'tables', array[nspname || '.' || target.relname]
            || case when pg_catalog.pg_table_is_visible(target.oid) then array[target.relname::text] end,
          'targetColumn', ${nameOf('confrelid', 'confkey[1]')},
          'onDelete', case confdeltype when 'a' then 'no action' when 'r' then 'restrict'
            when 'c' then 'cascade' when 'n' then 'set null' else 'set default' end)
        from pg_catalog.pg_constraint join pg_catalog.pg_class target on target.oid = confrelid
        join pg_catalog.pg_namespace space on space.oid = target.relnamespace
        where conrelid = own.oid and contype = 'f' and cardinality(conkey) = 1)
    ) from pg_catalog.pg_class own where own.oid = ${idOf(table)} and own.relkind in ('r', 'p', 'v', 'm', 'f')`,
  );
}
