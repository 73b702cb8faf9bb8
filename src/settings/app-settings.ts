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

/** Declares a service's settings as zod schemas. Nothing is read until `load()`. */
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

  /** A variant with some options changed. */
  with(options: AppSettingsOptions): AppSettings<Fields, Derived> {
    const settings = mergeSettings(loaderRules, this.#state.settings, options);
    return new AppSettings<Fields, Derived>(inherit({ ...this.#state, settings }));
  }

  /** Adds fields, and replaces those of the same name. */
  extend<More extends SettingsFields>(
    more: More,
  ): AppSettings<Omit<Fields, keyof More> & More, Derived> {
    const fields = { ...this.#state.fields, ...fieldsRule(more, 'fields') };
    return new AppSettings<Omit<Fields, keyof More> & More, Derived>(
      inherit({ ...this.#state, fields }),
    );
  }

  /** Adds fields computed from the valid settings, those of earlier `derive` calls included. */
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
   * Replaces the list of files. Each must exist. The environment wins, then later files. With no
   * argument, not even `.env` is read.
   */
  envFile(...paths: (string | URL)[]): AppSettings<Fields, Derived> {
    return this.with({ envFiles: paths });
  }

  /** Reads `source` in place of `process.env`. */
  source(source: SettingsSource): AppSettings<Fields, Derived> {
    return this.with({ source });
  }

  /** With `SHOP_`, the field `PORT` is read from `SHOP_PORT`. */
  prefix(prefix: string): AppSettings<Fields, Derived> {
    return this.with({ prefix });
  }

  /**
   * Replaces `${OTHER}`, `$OTHER` and `${OTHER:-default}` in the values of env files, as Docker
   * Compose does. `$$` and `\$` give a `$`. Values in single quotes and those of the environment
   * stay as they are. Off by default. `load()` throws a `SettingsError` for a cycle, and for a
   * reference to a variable that is not set.
   */
  expand(expand = true): AppSettings<Fields, Derived> {
    return this.with({ expand });
  }

  /**
   * Reads `NAME` from the file that `NAME_FILE` names, without its last line break, as for Docker
   * and Kubernetes secrets. Off by default. `load()` throws a `SettingsError` if both variables are
   * set, or if the file cannot be read or is larger than 1 MiB.
   */
  secretFiles(secretFiles = true): AppSettings<Fields, Derived> {
    return this.with({ secretFiles });
  }

  /** Refuses fields that are not primitives. */
  strict(strict = true): AppSettings<Fields, Derived> {
    return this.with({ strict });
  }

  /** Redirects the warnings about doubtful values and ignored variables. */
  logger(logger: WarningLogger): AppSettings<Fields, Derived> {
    return this.with({ logger });
  }

  /** Reads and validates everything, or throws one `SettingsError` that lists every problem. */
  load(): LoadedSettings<Fields, Derived> {
    return load(this.#state) as LoadedSettings<Fields, Derived>;
  }

  /** The text of a commented `.env.example`. It holds no secret and nothing from the environment. */
  example(): string {
    return renderExample(this.#state.fields, this.#state.settings);
  }
}
brand(AppSettings, 'AppSettings');
