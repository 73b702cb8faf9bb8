import { rule } from '../../core/options.js';
import { type Route, routesRule } from './routes.js';

export type StatusMatcher = number | `${2 | 3 | 4 | 5}xx`;

/** An exact status wins over a class such as `'5xx'`, and both win over the defaults. */
export interface StatusRoutes {
  /**
   * The statuses to retry. Your list replaces the default. Default: 408, 429, 500, 502, 503 and
   * 504.
   */
  retry?: readonly StatusMatcher[] | undefined;
  /** The statuses that throw an `HTTPStatusError` at once. Default: none. */
  raise?: readonly StatusMatcher[] | undefined;
  /** The statuses that are returned as a response, besides those below 400. Default: none. */
  pass?: readonly StatusMatcher[] | undefined;
  /** For every other status from 400 up. Default: `'raise'`. */
  unspecified?: Route | undefined;
}

export interface StatusSettings {
  /** `undefined` while the default list applies. */
  readonly retry: readonly StatusMatcher[] | undefined;
  readonly raise: readonly StatusMatcher[];
  readonly pass: readonly StatusMatcher[];
  readonly unspecified: Route;
}

export const RETRIED_BY_DEFAULT = [408, 429, 500, 502, 503, 504];
const CLASSES = [undefined, undefined, '2xx', '3xx', '4xx', '5xx'] as const;

const matchers = rule.list(
  rule.check<StatusMatcher>("a status from 200 to 999, or a class such as '5xx'", (given) =>
    typeof given === 'number'
      ? Number.isInteger(given) && given >= 200 && given <= 999
      : typeof given === 'string' && /^[2-5]xx$/.test(given),
  ),
);

export const defaultStatuses: StatusSettings = {
  retry: undefined,
  raise: [],
  pass: [],
  unspecified: 'raise',
};

export const statusesRule = routesRule<StatusSettings>(
  {
    retry: rule.optional(matchers),
    raise: matchers,
    pass: matchers,
    unspecified: rule.oneOf('retry', 'raise', 'pass'),
  },
  defaultStatuses,
);

export function routeStatus(routes: StatusSettings, status: number): Route {
  const listed = listedIn(routes, status) ?? listedIn(routes, CLASSES[Math.floor(status / 100)]);
  if (listed) return listed;
  if (status < 400) return 'pass';
  return !routes.retry && RETRIED_BY_DEFAULT.includes(status) ? 'retry' : routes.unspecified;
}

function listedIn(routes: StatusSettings, matcher: StatusMatcher | undefined): Route | undefined {
  if (matcher === undefined) return undefined;
  if (routes.retry?.includes(matcher)) return 'retry';
  if (routes.raise.includes(matcher)) return 'raise';
  return routes.pass.includes(matcher) ? 'pass' : undefined;
}
