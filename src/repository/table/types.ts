import type { ColumnType } from 'kysely';
import type { ColumnKind } from './column-spec.js';

export type Flat<Fields> = { [Name in keyof Fields]: Fields[Name] } & {};

export interface AnyColumn {
  readonly $types: { value: unknown; input: unknown; kind: ColumnKind };
}

export interface AnyTable {
  readonly name: string;
  readonly $types: { columns: Record<string, AnyColumn>; relations: object };
}

type Columns<Table extends AnyTable> = Table['$types']['columns'];
type Relations<Table extends AnyTable> = Table['$types']['relations'];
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

export type Id<Table extends AnyTable> = TypesOf<Table, ColumnsOfKind<Table, 'id'>>['value'];

type Inputs<Table extends AnyTable, Without extends ColumnKind> = {
  [Name in Exclude<ColumnName<Table>, ColumnsOfKind<Table, Without>>]: TypesOf<
    Table,
    Name
  >['input'];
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
export type Changes<Table extends AnyTable> = AllOptional<Inputs<Table, 'timestamp' | 'id'>>;

/** Plain kysely runs no schema: it applies no default, and takes JSON as text. */
type KyselyColumn<Types extends AnyColumn['$types']> = Types['kind'] extends 'json' | 'translatable'
  ? ColumnType<Exclude<Types['input'], undefined>, string, string>
  : Types['kind'] extends 'id' | 'timestamp'
    ? ColumnType<Types['value'], Types['value'] | undefined, Types['value']>
    : Types['value'];

/** The kysely schema of some tables: `new Database<SchemaOf<typeof users | typeof posts>>(...)`. */
export type SchemaOf<Tables extends AnyTable> = {
  [Table in Tables as Table['name']]: {
    [Name in keyof Columns<Table>]: KyselyColumn<TypesOf<Table, Name>>;
  };
};

type TargetOf<Relation> = Relation extends { target: infer Target extends AnyTable }
  ? Target
  : never;

/** The relations to load: `{ posts: { comments: true } }`. */
export type Include<Table extends AnyTable> = {
  readonly [Name in keyof Relations<Table>]?: true | Include<TargetOf<Relations<Table>[Name]>>;
};

/** Refuses the names in `Given` that are not relations, at any depth. */
export type OnlyRelations<Table extends AnyTable, Given> = {
  [Name in keyof Given]: Name extends keyof Relations<Table>
    ? Given[Name] extends true
      ? true
      : OnlyRelations<TargetOf<Relations<Table>[Name]>, Given[Name]>
    : never;
};

type Related<Relation, Nested> = Relation extends { kind: 'hasMany' }
  ? Loaded<TargetOf<Relation>, Nested>[]
  : Loaded<TargetOf<Relation>, Nested> | null;

/** A relation that may or may not have been asked for does not count. */
type Named<Included> = {
  [Name in keyof Included & string]: undefined extends Included[Name] ? never : Name;
}[keyof Included & string];

/** A row with the relations that `Included` names. */
export type Loaded<Table extends AnyTable, Included = unknown> = Flat<
  Row<Table> & {
    [Name in keyof Relations<Table> & keyof Included & Named<Included>]: Related<
      Relations<Table>[Name],
      Included[Name]
    >;
  }
>;
