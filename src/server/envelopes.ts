import { mergeSettings, refuse, rule } from '../core/options.js';

export interface SuccessEnvelope<Data> {
  readonly success: true;
  readonly data: Data;
  readonly message?: string;
}

export interface PaginatedEnvelope<Item> extends SuccessEnvelope<Item[]> {
  readonly pagination: {
    readonly page: number;
    readonly limit: number;
    readonly total: number;
    readonly pages: number;
    readonly hasNext: boolean;
    readonly hasPrevious: boolean;
  };
}

/**
 * Wraps data as `{ success: true, data }`. `undefined` becomes `null`, so the JSON always has
 * `data`.
 */
export function success<Data = null>(
  data?: Data,
  options?: { message?: string | undefined },
): SuccessEnvelope<Data extends undefined ? null : Data> {
  const extras = mergeSettings<{ message?: string }>(
    { message: rule.optional(rule.text) },
    {},
    options,
  );
  return { success: true, data: (data ?? null) as never, ...extras };
}

/**
 * Builds the response for one page of a list. `found` can be a repository's page, and `asked` is
 * the result of `pagination`.
 */
export function paginated<Item>(
  found: { readonly items: readonly Item[]; readonly total: number },
  asked: { readonly page: number; readonly limit: number },
): PaginatedEnvelope<Item> {
  if (!Array.isArray(found?.items)) refuse('items', 'a list', found?.items);
  const total = rule.integer()(found.total, 'total');
  const page = rule.integer({ min: 1 })(asked?.page, 'page');
  const limit = rule.integer({ min: 1 })(asked.limit, 'limit');
  const pages = Math.ceil(total / limit);
  return {
    success: true,
    data: [...found.items],
    pagination: { page, limit, total, pages, hasNext: page < pages, hasPrevious: page > 1 },
  };
}
