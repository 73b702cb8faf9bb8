import type {
  AnyTable,
  ColumnName,
  ColumnsOfKind,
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

export type Condition<Value> =
  | Value
  | (Equality<Value> &
      Comparison<NonNullable<Value>> &
      ([NonNullable<Value>] extends [string] ? TextMatch : unknown));

/** Conditions that must all hold. A bare value means `eq`, except on a JSON column. */
export type Filter<Table extends AnyTable> = {
  readonly [Name in ColumnName<Table>]?: TypesOf<Table, Name>['kind'] extends 'json'
    ? Equality<TypesOf<Table, Name>['value']>
    : TypesOf<Table, Name>['kind'] extends 'translatable'
      ? Condition<string>
      : Condition<TypesOf<Table, Name>['value']>;
};

export type SortKey<Name extends string> = Name | `-${Name}`;
type OneOrMore<Item> = Item | readonly Item[];

/** Column names, descending after a `-`. The id breaks ties. */
export type OrderBy<Table extends AnyTable> = OneOrMore<
  SortKey<Exclude<ColumnName<Table>, ColumnsOfKind<Table, 'json'>>>
>;

export interface IncludeOptions<Table extends AnyTable, Included> {
  /** The relations to load, with one more query for each. */
  include?: (Included & OnlyRelations<Table, Included>) | undefined;
}

export interface LockOptions {
  /** Makes other writers of the rows wait until the open session ends. Default: false. */
  lock?: boolean | undefined;
}

export interface OrderOptions<Table extends AnyTable> {
  /** Default: the id. */
  orderBy?: OrderBy<Table> | undefined;
}

export interface FilterOptions<Table extends AnyTable> extends OrderOptions<Table>, LockOptions {
  /** Default: every row. */
  limit?: number | undefined;
  offset?: number | undefined;
}

export interface PageOptions<Table extends AnyTable> extends OrderOptions<Table> {
  /** Counts from 1. Default: 1. */
  page?: number | undefined;
  /** Rows on a page. Default: 20. */
  limit?: number | undefined;
}

export interface CursorOptions<Table extends AnyTable> extends OrderOptions<Table> {
  /** The `next` of the page before, which must have had the same order. Default: the start. */
  after?: string | null | undefined;
  /** Rows on a page. Default: 20. */
  limit?: number | undefined;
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
