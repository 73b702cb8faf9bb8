import type {
  AnyTable,
  Changes,
  ColumnName,
  ColumnsOfKind,
  OneOrMore,
  OnlyRelations,
  TypesOf,
} from '../table/types.js';

interface Equality<Value> {
  eq?: Value;
  /** Unlike SQL's `<>`, it matches rows that hold null. So does `notIn`. */
  ne?: Value;
  in?: readonly Value[];
  notIn?: readonly Value[];
  isNull?: boolean;
}

interface Comparison<Value> {
  lt?: Value;
  lte?: Value;
  gt?: Value;
  gte?: Value;
  /** Includes both ends. */
  between?: readonly [Value, Value];
}

interface TextMatch {
  /** A pattern: `%` and `_` are wildcards. For a user's text, use `contains`. */
  like?: string;
  ilike?: string;
  startsWith?: string;
  endsWith?: string;
  contains?: string;
}

interface ArrayMatch<Item> {
  has?: Item;
  hasEvery?: readonly Item[];
  hasSome?: readonly Item[];
}

export type Condition<Value> =
  | Value
  | (Equality<Value> &
      ([NonNullable<Value>] extends [readonly (infer Item)[]]
        ? ArrayMatch<NonNullable<Item>>
        : Comparison<NonNullable<Value>> &
            ([NonNullable<Value>] extends [string] ? TextMatch : unknown)));

type Logic<Table extends AnyTable> = {
  /** At least one of them holds. An empty list matches no row. */
  readonly $or?: readonly Filter<Table>[];
  /** All of them hold. It lets a filter have several `$or`. */
  readonly $and?: readonly Filter<Table>[];
  /** Exactly the rows that it does not match, also those that hold null. */
  readonly $not?: Filter<Table>;
};

/** Conditions that must all hold. A bare value means `eq`, except on a JSON column. */
export type Filter<Table extends AnyTable> = {
  readonly [Name in ColumnName<Table> | keyof Logic<Table>]?: Name extends keyof Logic<Table>
    ? Logic<Table>[Name]
    : TypesOf<Table, Name>['kind'] extends 'json'
      ? Equality<TypesOf<Table, Name>['value']>
      : TypesOf<Table, Name>['kind'] extends 'translatable'
        ? Condition<string>
        : Condition<TypesOf<Table, Name>['value']>;
};

export type SortKey<Name extends string> = Name | `-${Name}`;

/** Column names, descending after a `-`. The primary key breaks ties. */
export type OrderBy<Table extends AnyTable> = OneOrMore<
  SortKey<Exclude<ColumnName<Table>, ColumnsOfKind<Table, 'json'>>>
>;

export interface IncludeOptions<Table extends AnyTable, Included> {
  /** The relations to load, with one more query for each. Default: none. */
  include?: (Included & OnlyRelations<Table, Included>) | undefined;
}

export interface LockOptions {
  /** Makes other writers of the rows wait until the open session ends. Default: false. */
  lock?: boolean | undefined;
}

export interface OrderOptions<Table extends AnyTable> {
  /** Default: the primary key. */
  orderBy?: OrderBy<Table> | undefined;
}

export interface FilterOptions<Table extends AnyTable> extends OrderOptions<Table>, LockOptions {
  /** Default: every row. */
  limit?: number | undefined;
  /** The number of rows to skip. Default: 0. */
  offset?: number | undefined;
}

export interface PageOptions<Table extends AnyTable> extends OrderOptions<Table> {
  /** Counts from 1. Default: 1. */
  page?: number | undefined;
  /** Rows on a page. Default: 20. */
  limit?: number | undefined;
}

export interface CursorOptions<Table extends AnyTable> extends OrderOptions<Table> {
  /** The `next` of the previous page, which must have had the same order. Default: the start. */
  after?: string | null | undefined;
  /** Rows on a page. Default: 20. */
  limit?: number | undefined;
}

export interface UpdateOptions {
  /** Makes the slug again from its source. Links to the old one break. Default: false. */
  newSlug?: boolean | undefined;
}

export interface UpsertOptions<Table extends AnyTable> {
  /** The fields of a unique index. Default: the primary key. */
  on?: OneOrMore<ColumnName<Table>> | undefined;
  /** The fields that an existing row takes, of those that are given. Default: all of them. */
  update?: readonly (keyof Changes<Table>)[] | undefined;
}

export interface DeleteOptions {
  /** Removes rows for good, also ones that were soft-deleted before. Default: false. */
  force?: boolean | undefined;
}

export interface Page<Item> {
  items: Item[];
  total: number;
  page: number;
  pages: number;
}

export interface CursorPage<Item> {
  items: Item[];
  /** `null` on the last page. */
  next: string | null;
}
