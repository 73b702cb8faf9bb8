import * as z from 'zod';
import { OptionError } from '../core/errors.js';
import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { validate } from '../validation/index.js';

export interface Pagination {
  /** Counts from 1. */
  readonly page: number;
  readonly limit: number;
  /** Not enumerable, so that the whole can be spread into the options of `repository.page`. */
  readonly offset: number;
}

export interface PaginationOptions {
  /** Default: 20, or `maxLimit` if that is less. */
  defaultLimit?: number | undefined;
  /** A higher limit is refused, not lowered. Default: 100. */
  maxLimit?: number | undefined;
}

const MAX_PAGE = 1_000_000_000;

const rules: Rules<{ defaultLimit?: number; maxLimit: number }> = {
  defaultLimit: rule.optional(rule.integer({ min: 1 })),
  maxLimit: rule.integer({ min: 1, max: 1_000_000 }),
};

const schemas = new Map<number, ReturnType<typeof schemaFor>>();

function schemaFor(maxLimit: number) {
  const upTo = (max: number) => z.number().min(1, { abort: true }).max(max, { abort: true }).int();
  return z.object({ page: upTo(MAX_PAGE), limit: upTo(maxLimit) });
}

/** Reads `page` and `limit` from a parsed query or `URLSearchParams`. Throws `ValidationError`. */
export function pagination(query: unknown, options?: PaginationOptions): Pagination {
  const settings = mergeSettings(rules, { maxLimit: 100 }, options);
  const { maxLimit, defaultLimit = Math.min(20, maxLimit) } = settings;
  if (defaultLimit > maxLimit) {
    throw new OptionError('defaultLimit', `must not be above the maxLimit of ${maxLimit}`);
  }
  if (typeof query !== 'object' || query === null) refuse('query', 'a parsed query', query);
  const schema = schemas.get(maxLimit) ?? schemaFor(maxLimit);
  if (schemas.size < 100) schemas.set(maxLimit, schema);

  const given = { page: read(query, 'page') ?? 1, limit: read(query, 'limit') ?? defaultLimit };
  const asked = validate(schema, given, { source: 'query' });
  const offset = (asked.page - 1) * asked.limit;
  return Object.freeze(Object.defineProperty(asked, 'offset', { value: offset })) as Pagination;
}

/** Converts only decimal text: `Number` would also take `0x10`, `1e2` and blanks. */
function read(query: object, name: string): unknown {
  const value: unknown =
    query instanceof URLSearchParams ? query.get(name) : Reflect.get(query, name);
  if (value === '') return undefined;
  return typeof value === 'string' && /^-?\d+(?:\.\d+)?$/.test(value) ? Number(value) : value;
}
