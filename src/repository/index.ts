export { KitError, OptionError } from '../core/errors.js';
export type { CheckTablesOptions } from './catalog/check.js';
export { checkTables } from './catalog/check.js';
export type { FieldIssue, RepositoryErrorCode } from './errors.js';
export { RepositoryError } from './errors.js';
export { toPlain } from './plain.js';
export type {
  Condition,
  CursorOptions,
  CursorPage,
  DeleteOptions,
  Filter,
  FilterOptions,
  IncludeOptions,
  OrderBy,
  OrderOptions,
  Page,
  PageOptions,
  SortKey,
  UpdateOptions,
  UpsertOptions,
} from './query/types.js';
export type { AnyDatabase } from './repository.js';
export { Repository } from './repository.js';
export { CrudService } from './service/crud-service.js';
export type { Amendment, CrudServiceOptions } from './service/settings.js';
export type { Column, JsonOptions } from './table/column.js';
export { column, json } from './table/column.js';
export type { ColumnKind, OnDelete } from './table/column-spec.js';
export { createTables, dropTables } from './table/ddl.js';
export type { SlugColumnOptions, Timestamp, TimestampOptions } from './table/pieces.js';
export { bigintId, intId, slug, softDelete, timestamps, uuidId } from './table/pieces.js';
export type { PublicationStatus } from './table/publishing.js';
export { publicationStatus, publishing, wherePublication } from './table/publishing.js';
export type { JoinTable, Relation } from './table/relations.js';
export { belongsTo, hasMany, hasOne, manyToMany } from './table/relations.js';
export type { SqlType } from './table/sql-types.js';
export type { Table, TableOptions } from './table/table.js';
export { defineTable } from './table/table.js';
export type { Translations } from './table/translatable.js';
export { missingTranslations, translatable, translate } from './table/translatable.js';
export type {
  AnyColumn,
  AnyTable,
  Changes,
  ColumnName,
  Id,
  Include,
  Loaded,
  NewRow,
  Row,
  SchemaOf,
} from './table/types.js';
