import { brand } from '../core/copies.js';
import { mergeSettings, rule } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import type { WarningLogger } from '../log/warnings.js';
import { renderExample } from './example.js';
import { type Declaration, type Derivation, load } from './load.js';
import {
  type AppSettingsOptions,
  checkFields,
  fieldsRule,
  loaderDefaults,
  loaderRules,
  type SettingsFields,
  type SettingsSource,
} from './settings.js';
import type { LoadedSettings } from './types.js';

/**
 * Declares a service's settings as zod schemas, one for each environment variable. Nothing is read
 * until `load()`. Each builder returns a new instance.
 *
 * @example
 * ```ts
 * import { AppSettings, duration, secret } from 'plinthkit/settings';
 * import * as z from 'zod';
 *
 * const settings = new AppSettings({
 *   PORT: z.number().int().default(3000),
 *   TIMEOUT: duration().default('30s'),
 *   API_TOKEN: secret(z.string()),
 * }).load();
 * ```
 * @throws `OptionError` with `INVALID_OPTION` when a field is not a zod schema, a name is not in
 * UPPER_SNAKE_CASE, or an option is invalid.
 */
export class AppSettings<Fields extends SettingsFields, Derived = unknown> {
  readonly #state: Declaration;

  constructor(fields: Fields, options?: AppSettingsOptions) {
    this.#state = inherited<Declaration>(fields) ?? {
      fields: fieldsRule(fields, 'fields'),
      derivations: [],
      settings: mergeSettings(loaderRules, loaderDefaults, options),
    };
    checkFields(this.#state.fields, this.#state.settings);
    Object.freeze(this);
  }

  /** Returns a variant with several options changed. */
  with(options: AppSettingsOptions): AppSettings<Fields, Derived> {
    const settings = mergeSettings(loaderRules, this.#state.settings, options);
    return new AppSettings<Fields, Derived>(inherit({ ...this.#state, settings }));
  }

  /** Adds fields, and replaces those of the same name. Default: only the constructor's fields. */
  extend<More extends SettingsFields>(
    more: More,
  ): AppSettings<Omit<Fields, keyof More> & More, Derived> {
    const fields = { ...this.#state.fields, ...fieldsRule(more, 'fields') };
    return new AppSettings<Omit<Fields, keyof More> & More, Derived>(
      inherit({ ...this.#state, fields }),
    );
  }

  /**
   * Adds or replaces fields that are computed from the valid settings. `compute` must be
   * synchronous, and sees the fields of earlier `derive` calls. Default: none.
   *
   * @example
   * ```ts
   * import { AppSettings } from 'plinthkit/settings';
   * import * as z from 'zod';
   *
   * const settings = new AppSettings({ PORT: z.number().default(3000) })
   *   .derive((s) => ({ ORIGIN: `http://localhost:${s.PORT}` }))
   *   .load();
   * ```
   */
  derive<More extends object>(
    compute: (settings: LoadedSettings<Fields, Derived>) => More & { then?: never },
  ): AppSettings<Fields, Omit<Derived, keyof More> & More> {
    const derivation = rule.function<Derivation>()(compute, 'derive');
    const derivations = [...this.#state.derivations, derivation];
    return new AppSettings<Fields, Omit<Derived, keyof More> & More>(
      inherit({ ...this.#state, derivations }),
    );
  }

  /**
   * Replaces the list of env files. Each must exist. Later files win over earlier files, and the
   * environment wins over all. With no argument, no file is read. Default: `.env` in the working
   * directory, if it exists.
   */
  envFile(...paths: (string | URL)[]): AppSettings<Fields, Derived> {
    return this.with({ envFiles: paths });
  }

  /** Reads variables from a copy of `source`. Env files are still read. Default: `process.env`. */
  source(source: SettingsSource): AppSettings<Fields, Derived> {
    return this.with({ source });
  }

  /** Sets a prefix: with `SHOP_`, the field `PORT` is read from `SHOP_PORT`. Default: none. */
  prefix(prefix: string): AppSettings<Fields, Derived> {
    return this.with({ prefix });
  }

  /**
   * Replaces `${OTHER}`, `$OTHER` and `${OTHER:-default}` in the values of env files, as Docker
   * Compose does. `$$` and `\$` give a `$`. Values in single quotes and values from the environment
   * are not expanded. `load()` throws a `SettingsError` for a cycle, and for a reference to a
   * variable that is not set. Default: off.
   */
  expand(expand = true): AppSettings<Fields, Derived> {
    return this.with({ expand });
  }

  /**
   * Reads `NAME` from the file that `NAME_FILE` names, without its last line break, as for Docker
   * and Kubernetes secrets. `load()` throws a `SettingsError` if both variables are set, or if the
   * file cannot be read or is larger than 1 MiB. Default: off.
   */
  secretFiles(secretFiles = true): AppSettings<Fields, Derived> {
    return this.with({ secretFiles });
  }

  /** Allows only primitives and secrets of primitives, in derived fields too. Default: off. */
  strict(strict = true): AppSettings<Fields, Derived> {
    return this.with({ strict });
  }

  /** Sets the logger for warnings about doubtful values and ignored variables. Default: stderr. */
  logger(logger: WarningLogger): AppSettings<Fields, Derived> {
    return this.with({ logger });
  }

  /**
   * Reads the environment and the env files, validates every field, and returns a typed, deeply
   * frozen object. It is synchronous, and never changes `process.env`.
   *
   * @example
   * ```ts
   * import { AppSettings } from 'plinthkit/settings';
   * import * as z from 'zod';
   *
   * const settings = new AppSettings({ PORT: z.number().default(3000) }).load();
   * console.log(settings.PORT); // a number
   * ```
   * @throws `SettingsError` with `INVALID_SETTINGS` when a variable is missing or invalid, or a
   * file cannot be read. The one error lists every problem.
   */
  load(): LoadedSettings<Fields, Derived> {
    return load(this.#state) as LoadedSettings<Fields, Derived>;
  }

  /**
   * Returns the text of a commented `.env.example`. It holds no secret, and no value from the
   * environment.
   */
  example(): string {
    return renderExample(this.#state.fields, this.#state.settings);
  }
}
brand(AppSettings, 'AppSettings');
