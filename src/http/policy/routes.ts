import { OptionError } from '../../core/errors.js';
import { mergeSettings, type Rule, type Rules } from '../../core/options.js';

export type Route = 'retry' | 'raise' | 'pass';

/**
 * Settings made of one list per route. A given list replaces the inherited one, and takes its
 * entries out of the other inherited lists.
 */
export function routesRule<Routes extends object>(
  rules: Rules<Routes>,
  defaults: Routes,
): Rule<Routes> {
  return (given, option, current = defaults) => {
    const merged = mergeSettings(rules, current, given, option);
    const routeOf = new Map<unknown, string>();
    for (const [route, list] of Object.entries(merged)) {
      if (!Array.isArray(list) || list === current[route as keyof Routes]) continue;
      for (const entry of list) {
        const other = routeOf.get(entry) ?? route;
        if (other !== route) {
          const name = typeof entry === 'function' ? entry.name || 'a predicate' : entry;
          throw new OptionError(option, `${name} is in both ${other} and ${route}`);
        }
        routeOf.set(entry, route);
      }
    }
    const rerouted = Object.entries(merged).map(([route, list]) => [
      route,
      Array.isArray(list)
        ? Object.freeze(list.filter((entry) => (routeOf.get(entry) ?? route) === route))
        : list,
    ]);
    return Object.freeze(Object.fromEntries(rerouted));
  };
}
