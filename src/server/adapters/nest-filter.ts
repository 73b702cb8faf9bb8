import { brand } from '../../core/copies.js';
import { Warnings } from '../../log/warnings.js';
import { routeNotFound } from '../refusals.js';
import type { HttpAdapter, Platform } from './nest-platforms.js';

interface ArgumentsHost {
  getType(): string;
  getArgs(): [request: object, response: object];
}

interface HttpException extends Error {
  getStatus?(): number;
  getResponse(): unknown;
}

/** The exception filter for whatever the app's own filters leave. */
export class LastFilter {
  readonly #adapter: HttpAdapter;
  readonly #platform: Platform;
  /** By request: gives the error to answer with, in place of the exception that Nest made. */
  readonly #originals = new WeakMap<object, (exception: HttpException) => unknown>();

  constructor(adapter: HttpAdapter, platform: Platform) {
    this.#adapter = adapter;
    this.#platform = platform;
    this.#watchErrorHandler();
    this.#watchNotFoundHandler();
    this.#watchDefaultAnswer();
  }

  /** Returning nothing leaves a message or a GraphQL query to Nest's default handling. */
  catch(exception: unknown, host: ArgumentsHost): void {
    const [request, response] = host.getArgs();
    if (host.getType() !== 'http' || !isResponse(response)) return;
    const thrown: HttpException = Object(exception);
    const status = typeof thrown.getStatus === 'function' ? thrown.getStatus() : undefined;
    if (status !== undefined && status < 400) {
      // A redirect, say, is no failure. This is the body that Nest gives it.
      const body = thrown.getResponse();
      const sent = typeof body === 'object' ? body : { statusCode: status, message: body };
      this.#adapter.reply(response, sent, status);
      return;
    }
    const original = this.#originals.get(request);
    this.#platform.fail(original ? original(thrown) : exception, request, response);
  }

  /** Nest turns a parser's error into a plain 400, whose message quotes the body. */
  #watchErrorHandler(): void {
    const adapter = this.#adapter;
    const { setErrorHandler } = adapter;
    adapter.setErrorHandler = (handler, ...rest) => {
      const watched: typeof handler = async (error, request, response, next) => {
        this.#originals.set(request, () => error);
        try {
          await handler(error, request, response, next);
        } catch (ofFilter) {
          // Fastify would send its message.
          this.#platform.fail(ofFilter, request, response);
        }
        // Fastify waits for a reply that is returned, and otherwise sends an empty one.
        return response;
      };
      return setErrorHandler.call(adapter, watched, ...rest);
    };
  }

  /** Nest's exception for an unknown route looks like one that a route threw. */
  #watchNotFoundHandler(): void {
    const adapter = this.#adapter;
    const { setNotFoundHandler } = adapter;
    adapter.setNotFoundHandler = (handler, ...rest) => {
      const watched: typeof handler = (request, response, next) => {
        this.#platform.unmatched?.(request);
        // The message ends with the URL, whose query may hold a token.
        this.#originals.set(request, ({ message }) => routeNotFound(message.split('?')[0]));
        return handler(request, response, next);
      };
      return setNotFoundHandler.call(adapter, watched, ...rest);
    };
  }

  /** With this filter in place, only an app's `super.catch()` leads to Nest's own 500. */
  #watchDefaultAnswer(): void {
    const adapter = this.#adapter;
    const { reply } = adapter;
    const warnings = new Warnings('plinthkit.server');
    adapter.reply = (response, body, status) => {
      if (status === 500 && Object(body).message === 'Internal server error') {
        warnings.warn(
          undefined,
          "A filter answered with Nest's default 500, as super.catch() does for all of the kit's " +
            'errors, a 404 too. Name its exceptions in @Catch(), so that installNest gets the rest',
        );
      }
      return reply.call(adapter, response, body, status);
    };
  }
}
brand(LastFilter, 'LastFilter');

/** A library that runs handlers of its own through Nest may leave their type at `http`. */
function isResponse(value: unknown): boolean {
  const { raw = value } = Object(value);
  return typeof Object(raw).writeHead === 'function';
}
