import { withContext } from '../core/context.js';
import { APIError, failedCalls } from '../errors/index.js';
import { getLogger, newRedactor } from '../log/loggers.js';
import { Warnings } from '../log/warnings.js';
import { errorBody } from './error-body.js';
import { chooseLocale } from './locale.js';
import { type Observation, observeRequest, type RequestSource, serverRequest } from './observe.js';
import { invalidHandlerOf } from './on-invalid.js';
import { type PublicError, toPublicError } from './public-error.js';
import { refusePath } from './refusals.js';
import { chooseRequestId } from './request-id.js';
import type { InstallSettings } from './settings.js';

export interface Answer {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

/** An origin, if there is one, then the path and the query. */
const TARGET = /^(?:[a-z]+:\/\/[^/?#]*)?([^?#]*)\??([^#]*)/i;
const LONGEST_REPORTED_PATH = 500;

const warnings = new Warnings('plinthkit.server');

/** All that the kit does for one request, whichever framework serves it. */
export class RequestScope {
  readonly requestId: string;
  /** For the response, unless the route sets its own. */
  readonly headers: [name: string, value: string][];
  readonly vary: readonly string[];
  // Not #private, since the scope of a mounted app may come from another copy of the kit.
  private readonly locale: string | undefined;
  /** The errors that have been answered or logged. */
  private readonly handled: unknown[];
  /** Those of them that were not the caller's fault. */
  private readonly failures: unknown[];
  readonly #settings: InstallSettings;
  readonly #method: string;
  readonly #path: string;
  readonly #isMounted: boolean;
  #observation: Observation | undefined;

  /** `outer` is the same request's scope in the app that this one is mounted in. */
  constructor(
    settings: InstallSettings,
    method: string,
    url: string,
    header: (name: string) => string | undefined,
    outer?: RequestScope,
  ) {
    const [, path = '', query = ''] = TARGET.exec(url) ?? [];
    const { locale, vary } = chooseLocale(settings, query, header);
    this.requestId = outer?.requestId ?? chooseRequestId(header('x-request-id'));
    this.headers = [['x-request-id', this.requestId]];
    if (locale) this.headers.push(['content-language', locale]);
    this.vary = vary;
    this.locale = locale ?? outer?.locale;
    this.#settings = settings;
    this.#method = method;
    this.#path = path;
    this.#isMounted = outer !== undefined;
    this.handled = outer?.handled ?? [];
    this.failures = outer?.failures ?? [];
  }

  /** Runs the framework's own handling of the request. `describe` is called if somebody listens. */
  begin<Result>(describe: () => RequestSource, work: () => Result): Result {
    if (this.#isMounted || !serverRequest.hasSubscribers) return this.run(work);
    const path = this.#path.slice(0, LONGEST_REPORTED_PATH);
    this.#observation = this.run(() => observeRequest(this.#method, path, describe()));
    return this.#observation.run(work);
  }

  end(status: number | undefined): void {
    this.#observation?.end(status, this.failures);
  }

  run<Result>(work: () => Result): Result {
    // A server that was started inside a database session must not lend it to its requests.
    const context = { requestId: this.requestId, locale: this.locale, session: undefined };
    return withContext(context, work);
  }

  /** The error, if no route should see this request. */
  refusal(): Error | undefined {
    return refusePath(this.#path);
  }

  /** Logs a failure and gives the response to it. `request` is what `onInvalid` was passed. */
  answer(thrown: unknown, request: object): Answer {
    const [error, told] = this.run(() => this.#overridden(thrown, request));
    const { status, code } = told;
    if (status >= 500) this.#log('error', 'A request failed', error, { status, code });
    else if (hasLogMessage(error)) {
      this.#log('info', 'A request was refused', error, { status, code });
    }
    this.handled.push(thrown);
    const failed = { requestId: this.requestId, method: this.#method, path: this.#path };
    const [type, body] = this.run(() => errorBody(told, failed, this.#settings));
    const headers = {
      'cache-control': 'no-store',
      ...told.headers,
      ...Object.fromEntries(this.headers),
      'content-type': type,
    };
    return { status, headers, body };
  }

  reportLate(error: unknown): void {
    this.#log('error', 'A request failed after its response had begun', error, {});
  }

  #overridden(error: unknown, request: object): [error: unknown, told: PublicError] {
    const told = this.#tell(error);
    let replacement: unknown;
    try {
      replacement = told.issues && invalidHandlerOf(request)?.(told.issues);
    } catch (thrown) {
      replacement = thrown;
    }
    return replacement ? [replacement, this.#tell(replacement)] : [error, told];
  }

  #tell(error: unknown): PublicError {
    const description = this.#settings.describe(error);
    try {
      return toPublicError(error, description, this.#settings.translator);
    } catch (err) {
      warnings.warn(undefined, 'An error could not be translated', { err });
      return toPublicError(undefined, description, undefined);
    }
  }

  #log(level: 'info' | 'error', message: string, error: unknown, outcome: object): void {
    if (this.handled.includes(error)) return;
    this.handled.push(error);
    if (level === 'error') this.failures.push(error);
    const { logger } = this.#settings;
    // `logErrors` has written its stack already.
    const [call] = failedCalls(error);
    try {
      const fields = {
        // The user's own logger may not redact.
        ...(call ? { loggedBy: call.name } : { err: logger ? newRedactor().value(error) : error }),
        ...outcome,
        method: this.#method,
        path: this.#path.slice(0, LONGEST_REPORTED_PATH),
        requestId: this.requestId,
      };
      this.run(() => (logger ?? getLogger('plinthkit.server'))[level](fields, message));
    } catch (err) {
      warnings.warn(undefined, 'A failed request could not be logged', { err });
    }
  }
}

function hasLogMessage(error: unknown): boolean {
  return error instanceof APIError && error.logMessage !== undefined;
}
