import { mergeSettings, type Rules, rule } from '../core/options.js';
import { isValidHeader } from '../errors/description.js';
import { type ErrorDescription, type ErrorRule, errorDescriber } from '../errors/index.js';
import type { Translator } from '../i18n/index.js';
import type { ErrorFormatter } from './error-body.js';

/** Any pino logger fits. */
export interface RequestLogger {
  info(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

export interface InstallOptions {
  /**
   * Supplies the locales, and error messages under `errors.<CODE>`. It is loaded during the
   * install. Default: none, so no locale is chosen.
   */
  translator?: Translator | undefined;
  /** The query parameter that names a locale, or `false` to ignore the query. Default: `'lang'`. */
  localeQuery?: string | false | undefined;
  /**
   * The cookie that names a locale. `false` ignores cookies and keeps `Cookie` out of `Vary`, which
   * shared caches need. Default: `'lang'`.
   */
  localeCookie?: string | false | undefined;
  /**
   * The body of every failure. `'problem'` is RFC 9457 problem details. A function returns a body
   * of your own. If it throws, or its result cannot be written as JSON, the envelope is sent and a
   * warning is logged. Default: `'envelope'`.
   *
   * @example
   * ```ts
   * import express from 'express';
   * import { installExpress } from 'plinthkit/server';
   *
   * installExpress(express(), {
   *   format: ({ code, message }) => ({ error: code, reason: message }),
   * });
   * ```
   */
  format?: 'envelope' | 'problem' | ErrorFormatter | undefined;
  /** The `Content-Type` of failures. Default: JSON's, or `application/problem+json` for `'problem'`. */
  errorContentType?: string | undefined;
  /**
   * A URL. A problem's `type` is this URL followed by the error's code. Default: none, so the type
   * is `about:blank`.
   */
  problemTypeBase?: string | undefined;
  /** Sends the real message and stack to every caller. Default: false, whatever `NODE_ENV` is. */
  debug?: boolean | undefined;
  /** Rules that describe your own errors, as in `describeError`. Default: none. */
  rules?: readonly ErrorRule[] | undefined;
  /**
   * Gets a line for each 5xx, and for each 4xx that has a `logMessage`.
   * Default: `getLogger('plinthkit.server')`.
   */
  logger?: RequestLogger | undefined;
}

interface Given extends InstallOptions {
  localeQuery: string | false;
  localeCookie: string | false;
}

export interface InstallSettings extends Readonly<Given> {
  describe(error: unknown): ErrorDescription;
}

const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+ *(?:;|$)/;

const rules: Rules<Given> = {
  translator: rule.optional(rule.withMethods<Translator>('a Translator', 't', 'has', 'load')),
  localeQuery: rule.orFalse(rule.text),
  localeCookie: rule.orFalse(rule.text),
  format: rule.optional(
    rule.check<NonNullable<Given['format']>>(
      'one of envelope, problem, or a function',
      (given) => given === 'envelope' || given === 'problem' || typeof given === 'function',
    ),
  ),
  errorContentType: rule.optional(
    rule.check<string>(
      'a media type, such as application/problem+json',
      (given) =>
        typeof given === 'string' && MEDIA_TYPE.test(given) && isValidHeader('content-type', given),
    ),
  ),
  problemTypeBase: rule.optional(rule.text),
  debug: rule.optional(rule.boolean),
  rules: rule.optional(rule.list(rule.function<ErrorRule>())),
  logger: rule.optional(rule.withMethods<RequestLogger>('a pino logger', 'info', 'error')),
};

export function installSettings(options: unknown): InstallSettings {
  const given = mergeSettings(rules, { localeQuery: 'lang', localeCookie: 'lang' }, options);
  // A broken catalog should stop the start, not each request.
  given.translator?.load();
  return { ...given, describe: errorDescriber({ debug: given.debug, rules: given.rules }) };
}
