import { AsyncResource } from 'node:async_hooks';
import { headerValueRule } from './headers.js';
import { findHeaders, type RawHeaders } from './raw-headers.js';
import type { Request } from './request.js';

/** The part of tough-cookie's `CookieJar` that a session uses. */
export interface HTTPCookieJar {
  getCookieString(url: string): string | PromiseLike<string>;
  setCookie(cookie: string, url: string, options: { ignoreError: boolean }): unknown;
}

/** A queue or a pooled socket calls back in the async context of some other call. */
export function boundToCaller(jar: HTTPCookieJar): HTTPCookieJar {
  const caller = new AsyncResource('HTTPCookieJar');
  return {
    getCookieString: (url) => caller.runInAsyncScope(() => jar.getCookieString(url)),
    setCookie: (...cookie) => caller.runInAsyncScope(() => jar.setCookie(...cookie)),
  };
}

/** The jar's cookies follow those of a `cookie` header, which wins where both have a name. */
export async function withCookies(jar: HTTPCookieJar, request: Request): Promise<Request> {
  const stored = headerValueRule(await jar.getCookieString(request.url), 'cookies');
  if (!stored) return request;
  const given = pairsOf(request.headers.cookie ?? '');
  const taken = new Set(given.map(nameOf));
  const cookie = [...given, ...pairsOf(stored).filter((pair) => !taken.has(nameOf(pair)))];
  return { ...request, headers: { ...request.headers, cookie: cookie.join('; ') } };
}

/** Like a browser, it drops a cookie that is malformed or meant for another domain. */
export async function storeCookies(jar: HTTPCookieJar, url: string, raw: RawHeaders) {
  for (const cookie of findHeaders(raw, 'set-cookie')) {
    await jar.setCookie(cookie, url, { ignoreError: true });
  }
}

function pairsOf(header: string): string[] {
  return header.split(/;\s*/).filter(Boolean);
}

function nameOf(pair: string): string | undefined {
  return pair.split('=', 1)[0];
}
