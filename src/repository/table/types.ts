import type { ColumnType } from 'kysely';
import type { ColumnKind } from './column-spec.js';
import type { SnakeCase } from './names.js';

export type Flat<Fields> = { [Name in keyof Fields]: Fields[Name] } & {};

export type OneOrMore<Item> = Item | readonly Item[];

export interface AnyColumn {
  readonly $types: { value: unknown; input: unknown; kind: ColumnKind };
}

export interface AnyTable {
  readonly name: string;
  readonly $types: { columns: Record<string, AnyColumn>; relations: object };
}

type Columns<Table extends AnyTable> = Table['$types']['columns'];
export type Relations<Table extends AnyTable> = Table['$types']['relations'];
export type ColumnName<Table extends AnyTable> = keyof Columns<Table> & string;
export type TypesOf<
  Table extends AnyTable,
  Name extends keyof Columns<Table>,
> = Columns<Table>[Name]['$types'];

export type ColumnsOfKind<Table extends AnyTable, Kind extends ColumnKind> = {
  [Name in ColumnName<Table>]: TypesOf<Table, Name>['kind'] extends Kind ? Name : never;
}[ColumnName<Table>];

/** A row as a repository returns it. */
export type Row<Table extends AnyTable> = {
  [Name in keyof Columns<Table>]: TypesOf<Table, Name>['value'];
} & {};

type PrimaryKey<Table extends AnyTable> = Table extends {
  $options: { primaryKey: infer Key extends OneOrMore<string> };
}
  ? Key
  : ColumnsOfKind<Table, 'id'>;

type KeyName<Table extends AnyTable> = ColumnName<Table> &
  (PrimaryKey<Table> extends readonly (infer Name)[] ? Name : PrimaryKey<Table>);

/** The value of a primary key. That of a composite one is an object of its fields. */
export type Id<Table extends AnyTable> =
  PrimaryKey<Table> extends readonly [string, string, ...string[]]
    ? Flat<Pick<Row<Table>, KeyName<Table>>>
    :
        | TypesOf<Table, KeyName<Table>>['value']
        | (PrimaryKey<Table> extends readonly [string]
            ? Flat<Pick<Row<Table>, KeyName<Table>>>
            : never);

type Generated<Table extends AnyTable> = {
  [Name in ColumnName<Table>]: Columns<Table>[Name] extends { $marks: { filled: 'always' } }
    ? Name
    : never;
}[ColumnName<Table>];

type Inputs<Table extends AnyTable, Without extends ColumnKind, Others = never> = {
  [Name in Exclude<
    ColumnName<Table>,
    ColumnsOfKind<Table, Without> | Generated<Table> | Others
  >]: TypesOf<Table, Name>['input'];
};

type OptionalWhereUndefined<Fields> = Flat<
  { [Name in keyof Fields as undefined extends Fields[Name] ? never : Name]: Fields[Name] } & {
    [Name in keyof Fields as undefined extends Fields[Name] ? Name : never]?: Fields[Name];
  }
>;

/** What `create` takes. */
export type NewRow<Table extends AnyTable> = OptionalWhereUndefined<Inputs<Table, 'timestamp'>>;

type AllOptional<Fields> = { [Name in keyof Fields]?: Fields[Name] | undefined } & {};

/** What `update` takes. */
export type Changes<Table extends AnyTable> = AllOptional<
  Inputs<Table, 'timestamp' | 'id', KeyName<Table>>
>;

/** Plain kysely runs no schema: it applies no zod default, and takes JSON as text. */
type KyselyColumn<
  Column extends AnyColumn,
  Types extends AnyColumn['$types'] = Column['$types'],
  Read = Types['kind'] extends 'json' | 'translatable'
    ? Exclude<Types['input'], undefined>
    : Types['value'],
  Written = Types['kind'] extends 'json' | 'translatable'
    ?
        | string
        | (Column extends { $marks: { sqlNull: true } } ? Extract<Types['value'], null> : never)
    : Types['value'],
> = Column extends { $marks: { filled: 'always' } }
  ? ColumnType<Read, never, never>
  : Column extends { $marks: { filled: 'default' } } | { $types: { kind: 'id' | 'timestamp' } }
    ? ColumnType<Read, Written | undefined, Written>
    : Types['kind'] extends 'json' | 'translatable'
      ? ColumnType<Read, Written, Written>
      : Read;

type SqlName<
  Table extends AnyTable,
  Name extends keyof Columns<Table>,
> = Columns<Table>[Name] extends { $marks: { name: infer Named extends string } }
  ? Named
  : Table extends { $options: { casing: 'snake' } }
    ? SnakeCase<Name & string>
    : Name;

/**
 * The kysely schema of some tables: `new Database<SchemaOf<typeof users | typeof posts>>(...)`. It has
 * the names of the columns. With kysely's CamelCasePlugin, ask for those of the `'fields'`.
 */
export type SchemaOf<Tables extends AnyTable, Names extends 'columns' | 'fields' = 'columns'> = {
  [Table in Tables as Table['name']]: {
    [Name in keyof Columns<Table> as Names extends 'fields'
      ? Name
      : SqlName<Table, Name>]: KyselyColumn<Columns<Table>[Name]>;
  };
};

/** A table that refers to itself keeps its relations. */
export type TargetOf<
  Table extends AnyTable,
  Name extends keyof Relations<Table>,
> = Relations<Table>[Name] extends { target: infer Target extends AnyTable }
  ? Target['name'] extends Table['name']
    ? {
        name: Target['name'];
        $types: {
          columns: Columns<Target>;
          relations: Omit<Relations<Table>, keyof Relations<Target>> & Relations<Target>;
        };
      }
    : Target
  : never;

/** The relations to load: `{ posts: { comments: true } }`. */
export type Include<Table extends AnyTable> = {
  readonly [Name in keyof Relations<Table>]?: true | Include<TargetOf<Table, Name>>;
};

/** Refuses the names in `Given` that are not relations, at any depth. */
export type OnlyRelations<Table extends AnyTable, Given> = {
  [Name in keyof Given]: Name extends keyof Relations<Table>
    ? Given[Name] extends true
      ? true
      : OnlyRelations<TargetOf<Table, Name>, Given[Name]>
    : never;
};

type Related<Relation, Target extends AnyTable, Nested> = Relation extends { kind: 'hasMany' }
  ? Loaded<Target, Nested>[]
  : Loaded<Target, Nested> | null;

/** A relation that may or may not have been asked for does not count. */
type Named<Included> = {
  [Name in keyof Included & string]: undefined extends Included[Name] ? never : Name;
}[keyof Included & string];

/** A row with the relations that `Included` names. */
export type Loaded<Table extends AnyTable, Included = unknown> = Flat<
  Row<Table> & {
    [Name in keyof Relations<Table> & keyof Included & Named<Included>]: Related<
      Relations<Table>[Name],
      TargetOf<Table, Name>,
      Included[Name]
    >;
  }
>;
