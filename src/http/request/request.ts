import { currentContext } from '../../core/context.js';
import type { Duration } from '../../core/duration.js';
import { OptionError } from '../../core/errors.js';
import { mergeSettings, type Rules, rule } from '../../core/options.js';
import type { Warnings } from '../../log/warnings.js';
import { type HTTPRetryOptions, type HTTPSettings, httpRules } from '../settings.js';
import { bodyRule, formRule, type HTTPBody, jsonRule, type RequestBody } from './body.js';
import {
  changeHeaders,
  HEADER_VALUE,
  type HeaderChanges,
  type HeaderMap,
  type HTTPHeaders,
  headersRule,
} from './headers.js';
import type { PackageForm } from './package-form.js';
import { type EncodedParams, fillParams, type HTTPParams, paramsRule } from './params.js';
import { fieldsRule, type HTTPFields, mergeQuery } from './query.js';
import type { HeaderSet, SessionHeaders } from './session-headers.js';
import { leavesBase, maskUrl, parseUrl, pathOf, resolveUrl } from './url.js';

export interface HTTPRequestOptions {
  /** Fills the URL's `{name}` placeholders. Each value is encoded as one segment. Default: none. */
  params?: HTTPParams | undefined;
  /** Added to the URL's query, where it replaces fields of the same name. Default: none. */
  query?: HTTPFields | undefined;
  /** Merged over the session's headers. `null` removes a header. Default: none. */
  headers?: HTTPHeaders | undefined;
  /** Sent as JSON. Give at most one of `json`, `form` and `body`. Default: no body. */
  json?: unknown;
  /** Sent URL-encoded, or as multipart if it is a `FormData`. Default: no body. */
  form?: HTTPFields | FormData | PackageForm | undefined;
  /** Text, bytes, a `Blob`, a form or a stream. A stream is sent only once. Default: no body. */
  body?: HTTPBody | undefined;
  /** An abort rejects at once with the signal's reason, and is never retried. Default: none. */
  signal?: AbortSignal | undefined;
  /** Limits each attempt of this call. Default: the session's `timeout`. */
  timeout?: Duration | undefined;
  /** Limits this whole call. Default: the session's `deadline`. */
  deadline?: Duration | false | undefined;
  /** Changes the given retry fields for this call. Default: the session's `retry`. */
  retry?: HTTPRetryOptions | undefined;
}

/** The checked options of one call. */
export interface CallSettings extends Pick<HTTPSettings, 'timeout' | 'deadline' | 'retry'> {
  readonly params?: EncodedParams;
  readonly query?: string;
  readonly headers?: HeaderChanges;
  readonly json?: RequestBody;
  readonly form?: RequestBody;
  readonly body?: RequestBody;
  readonly signal?: AbortSignal;
}

/** What goes on the wire. */
export interface Request {
  readonly method: string;
  readonly origin: string;
  readonly path: string;
  readonly url: string;
  readonly headers: HeaderMap;
  readonly body: RequestBody | undefined;
}

/** A server on a Unix socket needs no address, but a request needs a host. */
const LOCALHOST = parseUrl('http://localhost');

const LEFT_BASE =
  'A path climbs out of the base path with "..", and takes the headers of the session along. If a user gave a part of it, pass that part in params';

const callRules: Rules<CallSettings> = {
  params: rule.optional(paramsRule),
  query: rule.optional(fieldsRule),
  headers: rule.optional(headersRule),
  json: rule.optional(jsonRule),
  form: rule.optional(formRule),
  body: rule.optional(bodyRule),
  signal: rule.optional(rule.signal),
  timeout: httpRules.timeout,
  deadline: httpRules.deadline,
  retry: httpRules.retry,
};

export function checkCallOptions(settings: HTTPSettings, options: unknown): CallSettings {
  const { timeout, deadline, retry } = settings;
  const inherited = { timeout, deadline, retry };
  return options === undefined ? inherited : mergeSettings(callRules, inherited, options);
}

export function isBaseOrigin({ baseUrl }: HTTPSettings, origin: string): boolean {
  return baseUrl === undefined || baseUrl.origin === origin;
}

export function buildRequest(
  session: {
    readonly settings: HTTPSettings;
    readonly headers: SessionHeaders;
    readonly warnings: Warnings;
  },
  method: string,
  url: unknown,
  options: CallSettings,
): Request {
  const { settings } = session;
  const given = options.params ? fillParams(url, options.params) : url;
  const target = resolveUrl(
    settings.baseUrl ?? (settings.socketPath ? LOCALHOST : undefined),
    given,
  );
  const { origin, authorization } = target;
  if (leavesBase(settings.baseUrl, given, target)) {
    const fields = { method, url: maskUrl(origin + pathOf(target)) };
    session.warnings.warn(settings.logger, LEFT_BASE, fields);
  }
  const path = pathOf(
    options.query ? { ...target, query: mergeQuery(target.query, options.query) } : target,
  );
  const body = bodyOf(method, options);
  const set = isBaseOrigin(settings, origin)
    ? session.headers.baseOrigin
    : session.headers.otherOrigins;
  let headers = withCallHeaders(set, settings, body);
  if (authorization) headers = { ...headers, authorization };
  if (options.headers) headers = changeHeaders(headers, options.headers);
  // A range of a compressed body could not be decoded.
  if (headers.range && !set.chosen['accept-encoding'] && !options.headers?.['accept-encoding']) {
    headers = { ...headers, 'accept-encoding': 'identity' };
  }
  // Only the encoder knows the boundary.
  if (body?.isForm && body.type?.startsWith('multipart/')) {
    headers = { ...headers, 'content-type': body.type };
  }
  return { method, origin, path, url: origin + path, headers, body };
}

function bodyOf(method: string, { json, form, body }: CallSettings): RequestBody | undefined {
  const given = json ?? form ?? body;
  if (!given) return undefined;
  const option = json ? 'json' : form ? 'form' : 'body';
  if (given !== (body ?? form ?? json)) {
    throw new OptionError(option, 'give only one of json, form and body');
  }
  if (method === 'GET' || method === 'HEAD') {
    throw new OptionError(option, `a ${method} request has no body`);
  }
  return given;
}

function withCallHeaders(
  { merged, chosen }: HeaderSet,
  { userAgent }: HTTPSettings,
  body: RequestBody | undefined,
): HeaderMap {
  let headers = merged;
  const { requestId } = currentContext();
  if (requestId && chosen['x-request-id'] === undefined && HEADER_VALUE.test(requestId)) {
    headers = { ...headers, 'x-request-id': requestId };
  }
  if (typeof userAgent === 'function' && chosen['user-agent'] === undefined) {
    headers = { ...headers, 'user-agent': userAgent() };
  }
  if (body?.type && (body.isForm || chosen['content-type'] === undefined)) {
    headers = { ...headers, 'content-type': body.type };
  }
  return headers;
}
