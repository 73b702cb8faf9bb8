import { unescape as percentDecode } from 'node:querystring';
import { OptionError } from '../../core/errors.js';
import { type Rule, refuse } from '../../core/options.js';
import { mergeQuery } from './query.js';

/** An http or https URL, in the parts that a dispatcher takes. */
export interface ParsedUrl {
  readonly origin: string;
  readonly pathname: string;
  /** Without the question mark. */
  readonly query: string;
  /** The Basic credentials that were written in the URL. */
  readonly authorization: string | undefined;
}

const ABSOLUTE = /^\s*[a-z][a-z\d+.-]*:\/\//i;
/** A path that the URL parser would leave as it is. */
const PLAIN_PATH = /^\/[\w\-~/]*$/;

export function parseUrl(text: string, base?: string): ParsedUrl | undefined {
  let url: URL;
  try {
    url = new URL(text, base);
  } catch {
    // The parser's error quotes the URL, with any password in it.
    return undefined;
  }
  if (url.protocol !== 'http:' && url.protocol !== 'https:') return undefined;
  const credentials = (url.username || url.password) && `${url.username}:${url.password}`;
  const basic = credentials && Buffer.from(percentDecode(credentials)).toString('base64');
  return {
    origin: url.origin,
    pathname: url.pathname,
    query: url.search.slice(1),
    authorization: basic ? `Basic ${basic}` : undefined,
  };
}

export const absoluteUrlRule: Rule<ParsedUrl> = (given, option) =>
  (typeof given === 'string' || given instanceof URL ? parseUrl(String(given)) : undefined) ??
  refuse(option, 'a valid URL that starts with http:// or https://', given);

/** A path is added to the base URL's path, so it can never name another host. */
export function resolveUrl(base: ParsedUrl | undefined, url: unknown): ParsedUrl {
  if (typeof url !== 'string' || ABSOLUTE.test(url)) return absoluteUrlRule(url, 'url');
  if (!base) throw new OptionError('url', 'give a whole http or https URL, or set baseUrl');
  const { origin, pathname, query } = base;
  const folder = folderOf(base);
  if (PLAIN_PATH.test(url)) {
    return { origin, pathname: folder + url, query, authorization: undefined };
  }
  const hasPath = !/^($|[?#])/.test(url);
  const path = hasPath ? `${folder}/${url.replace(/^\//, '')}` : pathname + url;
  const target = absoluteUrlRule(origin + path, 'url');
  return { ...target, query: mergeQuery(query, target.query) };
}

/** Whether the dot segments of a path have led its `target` out of the base URL's path. */
export function leavesBase(base: ParsedUrl | undefined, url: unknown, target: ParsedUrl): boolean {
  if (!base || base.pathname === '/' || typeof url !== 'string' || ABSOLUTE.test(url)) return false;
  return target.pathname !== base.pathname && !target.pathname.startsWith(`${folderOf(base)}/`);
}

function folderOf({ pathname }: ParsedUrl): string {
  return pathname.endsWith('/') ? pathname.slice(0, -1) : pathname;
}

export function pathOf({ pathname, query }: ParsedUrl): string {
  return query ? `${pathname}?${query}` : pathname;
}

/** Keeps the names in a query and hides the values. A part with no name counts as a value. */
export function maskUrl(url: string): string {
  const start = url.indexOf('?') + 1;
  if (start === 0) return url;
  const parts = url.slice(start).split('&');
  const masked = parts.map((part) => `${/^[^=]*=(?=[^=])/.exec(part)?.[0] ?? ''}***`);
  return url.slice(0, start) + masked.join('&');
}
