import { brand, perRelease, releaseSymbol } from '../../core/copies.js';
import { isError, KitError } from '../../core/errors.js';
import { mergeSettings, refuse, rule } from '../../core/options.js';
import { inherited } from '../../core/variant.js';
import { copyBytes } from '../request/body.js';
import { changeHeaders, type HTTPHeaders, headersRule } from '../request/headers.js';
import { maskUrl } from '../request/url.js';
import { decodeText } from './charset.js';
import { findHeader, type RawHeaders, toHeaders } from './raw-headers.js';

/** Any zod schema. */
interface Schema<Value> {
  parseAsync(value: unknown): Promise<Value>;
}

/** A body that is still arriving, in a call to `stream()`. */
export interface StreamedBody {
  /** The decoded length, if the server has declared it. */
  readonly total: number | undefined;
  readonly arriving: boolean;
  read(): AsyncIterable<Buffer>;
  whole(): Promise<Buffer>;
  close(): void;
}

export interface Parts {
  readonly request: RequestLine;
  readonly status: number;
  readonly statusText?: string | undefined;
  readonly headers: RawHeaders;
  readonly body: Buffer;
  /** Holds the body instead, if it is set. */
  readonly download?: StreamedBody;
  /** Why the body of an error status cannot be read. `download` then throws it. */
  readonly failure?: HTTPError;
}

// A private field alone would be closed to another copy of the kit, whose middleware may answer.
const PARTS = releaseSymbol('http.parts');
let ownParts!: (response: HTTPResponse) => Parts;

/** The inside of a response, for the kit's own use. */
export function partsOf(response: HTTPResponse): Parts {
  return Reflect.get(response, PARTS)(response);
}

const initRules = { status: rule.integer({ min: 200, max: 999 }), headers: headersRule };
const schemaRule = rule.withMethods('a zod schema', 'parseAsync');

/** A whole response, already decoded and in memory. Its body can be read any number of times. */
export class HTTPResponse {
  readonly status: number;
  readonly #parts: Parts;
  #headers: Headers | undefined;

  static {
    ownParts = (response) => response.#parts;
  }

  /** For a middleware that answers by itself. The status is 200 by default. */
  constructor(body?: string | Uint8Array, init?: { status?: number; headers?: HTTPHeaders }) {
    this.#parts = inherited<Parts>(body) ?? madeParts(body, init);
    this.status = this.#parts.status;
  }

  /** True for a status from 200 to 299. */
  get ok(): boolean {
    return this.status < 300;
  }

  /** The URL that answered, after any redirects. */
  get url(): string {
    return this.#parts.request.url;
  }

  /** The response headers, as a standard `Headers` object. */
  get headers(): Headers {
    this.#headers ??= toHeaders(this.#parts.headers);
    return this.#headers;
  }

  /** Returns a copy of the body as bytes. */
  async bytes(): Promise<Uint8Array> {
    const { download, body } = this.#parts;
    return new Uint8Array(download ? await download.whole() : body);
  }

  /** Decodes the body by its byte order mark, or its declared charset, or else as UTF-8. */
  async text(): Promise<string> {
    const { download, body } = this.#parts;
    return this.#decode(download ? await download.whole() : body);
  }

  /**
   * Parses the body as JSON. A zod schema checks and types the result. Without a schema, nothing is
   * checked, and the type is `unknown`.
   *
   * @example
   * ```ts
   * import * as z from 'zod';
   *
   * const response = await api.get('/users/7');
   * const user = await response.json(z.object({ name: z.string() }));
   * ```
   * @throws `HTTPResponseError` with `HTTP_BAD_JSON` when the body is empty or is not JSON.
   * @throws `HTTPResponseError` with `HTTP_SCHEMA_MISMATCH` when the JSON does not fit the schema.
   */
  async json<Value = unknown>(schema?: Schema<Value>): Promise<Value> {
    const { download, body } = this.#parts;
    const value = this.#parse(download ? await download.whole() : body);
    if (schema === undefined) return value as Value;
    schemaRule(schema, 'schema');
    try {
      return await schema.parseAsync(value);
    } catch (cause) {
      if (!(isError(cause) && 'issues' in cause)) throw cause;
      throw this.#unusable('HTTP_SCHEMA_MISMATCH', 'JSON that does not fit the schema', cause);
    }
  }

  #decode(body: Buffer): string {
    return decodeText(body, findHeader(this.#parts.headers, 'content-type'));
  }

  #parse(body: Buffer): unknown {
    const text = this.#decode(body);
    try {
      return JSON.parse(text);
    } catch (error) {
      // The parser's own message quotes the body, which may hold a token.
      const position = / at position \d+/.exec(String(error))?.[0] ?? '';
      const cause = new SyntaxError(`Invalid JSON${position}`);
      throw this.#unusable('HTTP_BAD_JSON', text ? 'a body that is not JSON' : 'no body', cause);
    }
  }

  #unusable(code: HTTPResponseError['code'], what: string, cause: unknown): HTTPResponseError {
    const type = findHeader(this.#parts.headers, 'content-type') ?? 'none';
    const problem = `was answered with ${what} (status ${this.status}, content type ${type})`;
    return new HTTPResponseError(code, this.#parts.request, problem, { cause, response: this });
  }
}
brand(HTTPResponse, 'HTTPResponse');
Object.defineProperty(HTTPResponse.prototype, PARTS, { value: ownParts });

function madeParts(content: unknown = '', init: unknown): Parts {
  const { status, headers } = mergeSettings(initRules, { status: 200, headers: {} }, init);
  const body = typeof content === 'string' ? Buffer.from(content) : copyBytes(content);
  return {
    request: { method: '', url: '' },
    status,
    headers: Object.entries(changeHeaders({}, headers)).flat(),
    body: body ?? refuse('body', 'text or bytes', content),
  };
}

// These two errors are here to avoid an import circle: a response throws them, and they hold one.

/** The request that an error is about. Both are empty for a response that a middleware made. */
export interface RequestLine {
  readonly method: string;
  readonly url: string;
}

export interface Details {
  cause?: unknown;
  status?: number | undefined;
  response?: HTTPResponse | undefined;
}

const histories = perRelease(
  'http.attemptErrors',
  () => new WeakMap<HTTPError, readonly unknown[]>(),
);

/**
 * The base class of the errors that a call throws. `response` and `attemptErrors` may hold secrets,
 * so they are getters, which logs leave out.
 */
export class HTTPError<Code extends string = string> extends KitError<Code> {
  override name = 'HTTPError';
  readonly method: string;
  /** Without credentials, and with query values masked. */
  readonly url: string;
  readonly status: number | undefined;
  readonly #response: HTTPResponse | undefined;

  constructor(code: Code, request: RequestLine, problem: string, details: Details = {}) {
    const url = maskUrl(request.url);
    super(code, `${`${request.method} ${url}`.trim() || 'The request'} ${problem}`, details);
    this.method = request.method;
    this.url = url;
    this.status = details.response?.status ?? details.status;
    this.#response = details.response;
  }

  /** The response, with its headers and body, if one arrived. */
  get response(): HTTPResponse | undefined {
    return this.#response;
  }

  /** The error of each attempt of the call, oldest first. */
  get attemptErrors(): readonly unknown[] {
    return histories.get(this) ?? [this];
  }
}
brand(HTTPError, 'HTTPError');

/** An error that comes from another call, made by a middleware, keeps its own history. */
export function recordAttempts(error: unknown, errors: readonly unknown[]): void {
  if (error instanceof HTTPError && !histories.has(error)) histories.set(error, errors);
}

/** The body of a response cannot be used. */
export class HTTPResponseError extends HTTPError<
  'HTTP_RESPONSE_TOO_LARGE' | 'HTTP_BAD_ENCODING' | 'HTTP_BAD_JSON' | 'HTTP_SCHEMA_MISMATCH'
> {
  override name = 'HTTPResponseError';
}
brand(HTTPResponseError, 'HTTPResponseError');
