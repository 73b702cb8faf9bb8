import { brand } from '../core/copies.js';
import { OptionError } from '../core/errors.js';
import { mergeSettings } from '../core/options.js';
import { deleting, type Edit, setting, updating } from './edits.js';
import { copyOut, type JsonObject } from './json.js';
import type { AnyPath, OptionalPathIn, PathIn, StoredAt, ValueAt } from './path-types.js';
import { ReadableStore } from './readable-store.js';
import { conform, type Schema } from './schema.js';
import { type OptionsFor, rules, type StoreOptions } from './settings.js';

/**
 * JSON values under typed, dotted paths, kept in this process's memory. Every call is synchronous.
 *
 * @example
 * ```ts
 * import { MemoryStore } from 'plinthkit/store';
 *
 * const state = new MemoryStore({ initial: { window: { width: 800 } } });
 * state.set('window.width', 1280);
 * ```
 * @throws `StoreError` with `STORE_BAD_VALUE` when JSON would change `initial`, or with
 *   `STORE_SCHEMA_MISMATCH` when it does not fit `schema`.
 */
export class MemoryStore<Data extends object = JsonObject> extends ReadableStore<Data> {
  readonly #schema: Schema<unknown> | undefined;
  #data: JsonObject;
  #editing = false;

  constructor(...[options]: OptionsFor<Data, StoreOptions<Data>>) {
    super(() => [this.#data]);
    const { initial, schema } = mergeSettings(rules, { initial: {} }, options);
    this.#schema = schema;
    this.#data = conform(initial, schema, 'The initial data');
    Object.freeze(this);
  }

  /**
   * Stores a copy of the value. Missing parent objects are created.
   *
   * @throws `StoreError` with `STORE_BAD_PATH`, `STORE_BAD_VALUE` or `STORE_SCHEMA_MISMATCH`.
   */
  set<const Path extends AnyPath>(
    path: PathIn<Data, Path>,
    value: NoInfer<StoredAt<Data, Path>>,
  ): void {
    this.#apply(setting(path, value));
  }

  /** Passes the current value to `change`, then stores and returns the result. */
  update<const Path extends AnyPath>(
    path: PathIn<Data, Path>,
    change: NoInfer<(current: ValueAt<Data, Path>) => StoredAt<Data, Path>>,
  ): StoredAt<Data, Path> {
    return this.#apply(updating(path, change)) as StoredAt<Data, Path>;
  }

  /** Removes a value. Returns false if there was none. In a list, the later items move up. */
  delete<const Path extends AnyPath>(path: OptionalPathIn<Data, Path>): boolean {
    return this.#apply(deleting(path));
  }

  #apply<Result>(edit: Edit<Result>): Result {
    // The draft would overwrite such a change.
    if (this.#editing) throw new OptionError('change', 'it must not change the store itself');
    const draft = this.#schema ? copyOut(this.#data) : this.#data;
    this.#editing = true;
    try {
      const result = edit(draft);
      this.#data = conform(draft, this.#schema, 'The change');
      return result;
    } finally {
      this.#editing = false;
    }
  }
}
brand(MemoryStore, 'MemoryStore');
