import { BadRequestError, NotFoundError } from '../errors/index.js';

export const routeNotFound = (message = 'There is no such route.') =>
  new NotFoundError(message, { code: 'ROUTE_NOT_FOUND' });

export const malformedBody = (cause: unknown) =>
  new BadRequestError('The request body cannot be read.', { code: 'MALFORMED_BODY', cause });

/** Fastify refuses such a path, Express only inside a parameter, and Hono passes it on undecoded. */
export function refusePath(path: string): Error | undefined {
  try {
    decodeURIComponent(path);
    return undefined;
  } catch (cause) {
    return new BadRequestError(undefined, { cause });
  }
}
