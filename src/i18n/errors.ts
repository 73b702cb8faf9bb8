import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';

export type CatalogErrorCode =
  /** The folder or a file is missing, too large or cannot be read or decoded. */
  | 'CATALOG_UNREADABLE'
  /** A file's name or content is wrong. */
  | 'CATALOG_INVALID';

/** Both count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** A catalog folder or file could not be loaded. `file` names it. */
export class CatalogError extends KitError<CatalogErrorCode> {
  override name = 'CatalogError';
  /** The file or folder at fault. */
  readonly file: string;
  /** Counts from 1, as `column` does. A fault of the whole file has neither. */
  readonly line: number | undefined;
  readonly column: number | undefined;

  constructor(
    code: CatalogErrorCode,
    message: string,
    fields: { file: string; line?: number; column?: number; cause?: unknown },
  ) {
    super(code, message, fields);
    this.file = fields.file;
    this.line = fields.line;
    this.column = fields.column;
  }
}
brand(CatalogError, 'CatalogError');

export function invalidCatalog(file: string, problem: string, at?: Position): CatalogError {
  const place = at ? `${file}, line ${at.line}, column ${at.column}` : file;
  return new CatalogError('CATALOG_INVALID', `${place}: ${problem}`, { file, ...at });
}

export const quoted = (text: string): string => JSON.stringify(text.slice(0, 100));

export function positionIn(text: string, index: number): Position {
  let [line, start] = [1, 0];
  for (let at = text.indexOf('\n'); at !== -1 && at < index; at = text.indexOf('\n', start)) {
    line++;
    start = at + 1;
  }
  return { line, column: index - start + 1 };
}
