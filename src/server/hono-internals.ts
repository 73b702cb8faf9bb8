interface Route {
  readonly method?: string;
  readonly path?: string;
  readonly handler?: (...args: never[]) => unknown;
}

/** Gives the function that names a request's route at its end. Call it in the first middleware. */
export function watchHonoRoute(request: { routePath?: string }): () => string | undefined {
  const ofMiddleware = request.routePath;
  if (ofMiddleware === undefined) return () => matchedRoutes(request).find(isEndpoint)?.path;
  return () => (request.routePath === ofMiddleware ? undefined : request.routePath);
}

/** Hono 5 has dropped `routePath` for a helper that we cannot import, and that reads this getter. */
function matchedRoutes(request: object): Route[] {
  const [key] = Object.getOwnPropertySymbols(Object.getPrototypeOf(request));
  const matches: unknown = key && Reflect.get(request, key)?.[0];
  return Array.isArray(matches) ? matches.map((match) => Object(match?.[0]?.[1])) : [];
}

/** Middleware matches every method under a wildcard, and takes `next`. */
function isEndpoint({ method, path, handler }: Route): boolean {
  return method !== 'ALL' || !path?.endsWith('*') || (handler?.length ?? 0) < 2;
}
