export { KitError, OptionError } from '../core/errors.js';
export type { FieldIssue, RepositoryErrorCode } from './errors.js';
export { RepositoryError } from './errors.js';
export { toPlain } from './plain.js';
export type {
  CursorOptions,
  CursorPage,
  DeleteOptions,
  Filter,
  FilterOptions,
  OrderBy,
  Page,
  PageOptions,
} from './query/types.js';
export { Repository } from './repository.js';
export { CrudService } from './service/crud-service.js';
export type { CrudServiceOptions } from './service/settings.js';
export type { Column } from './table/column.js';
export { column, json } from './table/column.js';
export { createTables, dropTables } from './table/ddl.js';
export { intId, slug, softDelete, timestamps, uuidId } from './table/pieces.js';
export type { PublicationStatus } from './table/publishing.js';
export { publicationStatus, publishing, wherePublication } from './table/publishing.js';
export type { Relation } from './table/relations.js';
export { belongsTo, hasMany, hasOne } from './table/relations.js';
export type { Table } from './table/table.js';
export { defineTable } from './table/table.js';
export { missingTranslations, translatable, translate } from './table/translatable.js';
export type {
  AnyTable,
  Changes,
  Id,
  Include,
  Loaded,
  NewRow,
  Row,
  SchemaOf,
} from './table/types.js';
