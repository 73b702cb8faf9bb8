import type { HTTPSettings } from '../settings.js';
import { changeHeaders, filterHeaders, type HeaderChanges, type HeaderMap } from './headers.js';

/** What a variant sends to one kind of origin, merged once for all of its calls. */
export interface HeaderSet {
  readonly merged: HeaderMap;
  /** What the user set or removed. Headers that are worked out per call give way to these. */
  readonly chosen: HeaderChanges;
}

export interface SessionHeaders {
  /** For the origin of the base URL, or for any origin when there is no base URL. */
  readonly baseOrigin: HeaderSet;
  readonly otherOrigins: HeaderSet;
}

export function mergeSessionHeaders(settings: HTTPSettings): SessionHeaders {
  const { baseUrl, userAgent, headers, decompress } = settings;
  const defaults = {
    accept: '*/*',
    ...(decompress && { 'accept-encoding': 'gzip, deflate, br' }),
    ...(typeof userAgent === 'string' && { 'user-agent': userAgent }),
  };
  const setOf = (chosen: HeaderChanges) => ({ chosen, merged: changeHeaders(defaults, chosen) });
  const authorization = baseUrl?.authorization;
  const chosen = authorization ? { authorization, ...headers } : headers;
  return { baseOrigin: setOf(chosen), otherOrigins: setOf(allowedAcrossOrigins(chosen, settings)) };
}

/** Any header may be a credential, so only those that are named may leave the origin of the base URL. */
export function allowedAcrossOrigins(
  changes: HeaderChanges,
  settings: HTTPSettings,
): HeaderChanges {
  const allowed = settings.crossOriginHeaders;
  return filterHeaders(changes, (name, value) => value === null || allowed.includes(name));
}
