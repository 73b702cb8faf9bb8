import { callerless } from '../../core/stack.js';
import { HTTPRedirectError } from '../errors.js';
import { filterHeaders, type HeaderMap } from './headers.js';
import type { Request } from './request.js';
import { Upload } from './upload.js';
import { parseUrl, pathOf } from './url.js';

const BODY_HEADER = /^content-(encoding|language|location|type|length)$/;

export function isRedirect(status: number): boolean {
  return status === 301 || status === 302 || status === 303 || status === 307 || status === 308;
}

/** The request that follows a redirect, by the rules of the Fetch standard. */
export function redirected(
  request: Request,
  status: number,
  locations: readonly string[],
  headersForOtherOrigin: (headers: HeaderMap) => HeaderMap,
): Request {
  const refusal = (why: string) =>
    callerless(
      new HTTPRedirectError('HTTP_BAD_REDIRECT', request, `was redirected (${status}) ${why}`, {
        status,
      }),
    );
  const [location = ''] = locations;
  if (locations.some((other) => other !== location)) throw refusal('to several places at once');
  // Headers are read as Latin-1, but servers write a raw location in UTF-8.
  const target = parseUrl(Buffer.from(location, 'latin1').toString(), request.url);
  if (!target) throw refusal('to something other than an http or https URL');
  if (status !== 303 && request.body?.content instanceof Upload) {
    throw refusal('and its body is a stream, which cannot be sent twice');
  }

  const { origin } = target;
  let { method, headers, body } = request;
  if (origin !== request.origin) headers = headersForOtherOrigin(headers);
  const becomesGet =
    status === 303 ? method !== 'GET' && method !== 'HEAD' : status < 303 && method === 'POST';
  if (becomesGet) {
    method = 'GET';
    body = undefined;
    headers = filterHeaders(headers, (name) => !BODY_HEADER.test(name));
  } else if (body?.type) {
    headers = { 'content-type': body.type, ...headers };
  }
  const path = pathOf(target);
  return { method, origin, path, url: origin + path, headers, body };
}
