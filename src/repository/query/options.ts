import { mergeSettings, type Rules, rule } from '../../core/options.js';

export interface QueryOptions {
  include?: unknown;
  orderBy?: unknown;
  after?: unknown;
  limit?: number;
  offset?: number;
  page?: number;
  lock?: boolean;
  force?: boolean;
  newSlug?: boolean;
  on?: readonly string[];
  update?: readonly string[];
}

/** These are checked against the table, where they are used. */
const later = (given: unknown) => given;

const RULES = {
  include: later,
  orderBy: later,
  after: later,
  limit: rule.integer(),
  offset: rule.integer(),
  page: rule.integer({ min: 1, max: 2 ** 31 }),
  lock: rule.boolean,
  force: rule.boolean,
  newSlug: rule.boolean,
  on: (given: unknown, option: string) => rule.list(rule.text)([given].flat(), option),
  update: rule.list(rule.text),
};

/** Refuses every option but `names`. */
export function queryOptions(given: unknown, ...names: (keyof QueryOptions)[]): QueryOptions {
  if (given === undefined) return {};
  const rules = Object.fromEntries(names.map((name) => [name, RULES[name]]));
  return mergeSettings<QueryOptions>(rules as Rules<QueryOptions>, {}, given);
}

export const pageSize = ({ limit = 20 }: QueryOptions): number =>
  rule.integer({ min: 1, max: 1_000_000 })(limit, 'limit');
