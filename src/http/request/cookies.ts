import { findHeaders, type RawHeaders } from '../response/raw-headers.js';
import { type HeaderMap, headerValueRule } from './headers.js';

/** The part of tough-cookie's `CookieJar` that a session uses. */
export interface HTTPCookieJar {
  getCookieString(url: string): string | PromiseLike<string>;
  setCookie(cookie: string, url: string, options: { ignoreError: boolean }): unknown;
}

const pairsOf = (header: string) => header.split(/;\s*/).filter(Boolean);
const nameOf = (pair: string) => pair.split('=', 1)[0];

/** The jar's cookies follow those of a `cookie` header, which wins where both have a name. */
export async function withCookies(jar: HTTPCookieJar, url: string, headers: HeaderMap) {
  const stored = headerValueRule(await jar.getCookieString(url), 'cookies');
  if (!stored) return headers;
  const given = pairsOf(headers.cookie ?? '');
  const taken = new Set(given.map(nameOf));
  const cookie = [...given, ...pairsOf(stored).filter((pair) => !taken.has(nameOf(pair)))];
  return { ...headers, cookie: cookie.join('; ') };
}

/** Like a browser, it drops a cookie that is malformed or meant for another domain. */
export async function storeCookies(jar: HTTPCookieJar, url: string, raw: RawHeaders) {
  for (const cookie of findHeaders(raw, 'set-cookie')) {
    await jar.setCookie(cookie, url, { ignoreError: true });
  }
}
