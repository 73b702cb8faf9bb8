import * as z from 'zod';
import { OptionError } from '../core/errors.js';
import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { validate } from '../validation/index.js';

export interface Pagination {
  /** Counts from 1. */
  readonly page: number;
  readonly limit: number;
  /**
   * The number of items to skip. It is not enumerable, so you can spread this object into the
   * options of `repository.page`.
   */
  readonly offset: number;
}

export interface PaginationOptions {
  /** The limit when the query has none. Default: 20, or `maxLimit` if that is less. */
  defaultLimit?: number | undefined;
  /** A higher limit is refused, not lowered. Default: 100. */
  maxLimit?: number | undefined;
  /** The query parameter for the page. Default: `'page'`. */
  pageQuery?: string | undefined;
  /** The query parameter for the limit, such as `per_page` or `page[size]`. Default: `'limit'`. */
  limitQuery?: string | undefined;
}

interface Settings {
  defaultLimit?: number;
  maxLimit: number;
  pageQuery: string;
  limitQuery: string;
}

const MAX_PAGE = 1_000_000_000;

const defaults: Settings = { maxLimit: 100, pageQuery: 'page', limitQuery: 'limit' };

const rules: Rules<Settings> = {
  defaultLimit: rule.optional(rule.integer({ min: 1 })),
  maxLimit: rule.integer({ min: 1, max: 1_000_000 }),
  pageQuery: rule.text,
  limitQuery: rule.text,
};

const schemas = new Map<string, z.ZodType<Record<string, number>>>();

/** Its fields have the names of the parameters, so that an issue names what the client wrote. */
function schemaFor({ maxLimit, pageQuery, limitQuery }: Settings) {
  const upTo = (max: number) => z.number().min(1, { abort: true }).max(max, { abort: true }).int();
  const key = JSON.stringify([maxLimit, pageQuery, limitQuery]);
  const schema =
    schemas.get(key) ?? z.object({ [pageQuery]: upTo(MAX_PAGE), [limitQuery]: upTo(maxLimit) });
  if (schemas.size < 100) schemas.set(key, schema);
  return schema;
}

/**
 * Reads the page and the limit from a parsed query or `URLSearchParams`. Pages count from 1.
 *
 * @example
 * ```ts
 * import { pagination } from 'plinthkit/server';
 *
 * const { page, limit, offset } = pagination({ page: '3', limit: '10' }); // 3, 10, 20
 * ```
 * @throws `ValidationError` for a bad page or limit. The server adapters answer it with a 422.
 * @throws `OptionError` for a bad option.
 */
export function pagination(query: unknown, options?: PaginationOptions): Pagination {
  const settings = mergeSettings(rules, defaults, options);
  const { pageQuery, limitQuery, maxLimit, defaultLimit = Math.min(20, maxLimit) } = settings;
  if (defaultLimit > maxLimit) {
    throw new OptionError('defaultLimit', `must not be above the maxLimit of ${maxLimit}`);
  }
  if (pageQuery === limitQuery) throw new OptionError('limitQuery', 'must differ from pageQuery');
  if (typeof query !== 'object' || query === null) refuse('query', 'a parsed query', query);

  const given = {
    [pageQuery]: read(query, pageQuery) ?? 1,
    [limitQuery]: read(query, limitQuery) ?? defaultLimit,
  };
  const valid = validate(schemaFor(settings), given, { source: 'query' });
  const asked = { page: Number(valid[pageQuery]), limit: Number(valid[limitQuery]) };
  const offset = (asked.page - 1) * asked.limit;
  return Object.freeze(Object.defineProperty(asked, 'offset', { value: offset })) as Pagination;
}

/** Converts only decimal text: `Number` would also take `0x10`, `1e2` and blanks. */
function read(query: object, name: string): unknown {
  const value = query instanceof URLSearchParams ? query.get(name) : lookUp(query, name);
  if (value === '') return undefined;
  return typeof value === 'string' && /^-?\d+(?:\.\d+)?$/.test(value) ? Number(value) : value;
}

/** Some query parsers keep `page[size]` as one name, and others make an object of it. */
function lookUp(query: object, name: string): unknown {
  if (name in query) return Reflect.get(query, name);
  const steps = name.replaceAll(']', '').split('[');
  return steps.reduce<unknown>((value, step) => Reflect.get(Object(value), step), query);
}
