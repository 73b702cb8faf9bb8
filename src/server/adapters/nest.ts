import { OptionError } from '../../core/errors.js';
import { rule } from '../../core/options.js';
import { type InstallOptions, installSettings } from '../settings.js';
import { LastFilter } from './nest-filter.js';
import { type HttpAdapter, platforms } from './nest-platforms.js';

/** What `NestFactory.create()` resolves to. */
export interface NestApp {
  getHttpAdapter(): unknown;
  useGlobalFilters(...filters: never[]): unknown;
}

interface Application {
  getHttpAdapter(): HttpAdapter;
  /** These two are private to Nest. */
  readonly isInitialized: boolean;
  readonly config: { getGlobalFilters(): unknown[] };
}

const appRule = rule.withMethods<Application>(
  'a Nest HTTP app, as from await NestFactory.create()',
  'getHttpAdapter',
  'useGlobalFilters',
);

/**
 * Gives a Nest app one error format, a request id and, with a `translator`, a locale. The app must
 * run on Express or Fastify. Your own exception filters run first.
 *
 * @example
 * ```ts
 * import { NestFactory } from '@nestjs/core';
 * import { installNest } from 'plinthkit/server';
 *
 * declare class AppModule {}
 *
 * const app = await NestFactory.create(AppModule);
 * installNest(app, { format: 'problem' });
 * await app.listen(3000);
 * ```
 * @throws `OptionError` for a bad option, after `app.init()` or `app.listen()`, on a second call,
 * or for an unsupported platform or version of Nest.
 * @throws `CatalogError` if the translator's folder cannot be loaded.
 */
export function installNest(app: NestApp, options?: InstallOptions): void {
  const nest = appRule(app, 'app');
  const settings = installSettings(options);
  const adapter = nest.getHttpAdapter();
  const type = adapter.getType();
  const platform = platforms.get(type);
  if (!platform) throw refusal(`it runs on "${type}"; installNest needs Express or Fastify`);
  if (nest.isInitialized) {
    throw refusal('it has started already; call installNest before app.init() and app.listen()');
  }
  const filters = nest.config?.getGlobalFilters?.();
  if (!Array.isArray(filters)) throw refusal('its version of Nest is not supported; use 11 or 12');
  if (filters.some((filter) => filter instanceof LastFilter)) {
    throw refusal('installNest was called on it already');
  }
  // Nest tries the last filter first, so useGlobalFilters would put this one ahead of APP_FILTER's.
  filters.unshift(new LastFilter(adapter, platform(adapter, settings)));
}

const refusal = (reason: string) => new OptionError('app', reason);
