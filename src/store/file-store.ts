import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brand } from '../core/copies.js';
import type { Duration } from '../core/duration.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { deleting, type Edit, setting, updating } from './edits.js';
import { decode, encode, readText } from './format.js';
import { copyOut, type JsonObject } from './json.js';
import type { AnyPath, OptionalPathIn, PathIn, StoredAt, ValueAt } from './path-types.js';
import { ReadableStore } from './readable-store.js';
import { save } from './save.js';
import { conform } from './schema.js';
import { type OptionsFor, rules, type Settings, type StoreOptions } from './settings.js';

interface Timeout {
  /** How long a change waits for other saves of the file. Default: 30 s. */
  timeout?: Duration;
}

export type FileStoreOptions<Data> = StoreOptions<Data> & Timeout;

export interface ChangeOptions {
  /** Cancels the change, unless it is already in the file. Default: none. */
  signal?: AbortSignal | undefined;
}

type FileSettings = Settings & { timeout: number };

const fileRules: Rules<FileSettings> = { ...rules, timeout: rule.duration() };
const changeRules: Rules<ChangeOptions> = { signal: rule.optional(rule.signal) };

/**
 * JSON values under typed, dotted paths, saved atomically to a file. Reads come from memory, and
 * show a change once it is saved. Create one with `FileStore.open`.
 */
export class FileStore<Data extends object = JsonObject> extends ReadableStore<Data> {
  /** The absolute path. */
  readonly file: string;
  readonly #settings: FileSettings;
  #data!: JsonObject;
  /** What `#data` was read from or saved as. Parsing it again could give other defaults. */
  #text: string | undefined;

  /**
   * Opens a store and reads its file. It writes nothing: the first change creates a missing file
   * and its folders.
   *
   * @example
   * ```ts
   * import { FileStore } from 'plinthkit/store';
   *
   * const saved = await FileStore.open('data/state.json', { initial: { runs: 0 } });
   * await saved.update('runs', (runs) => runs + 1);
   * ```
   * @throws `StoreError` with `STORE_DAMAGED`, `STORE_FOREIGN`, `STORE_NEWER_VERSION`,
   *   `STORE_UNREADABLE` or `STORE_TOO_LARGE` when the file cannot be used, or with
   *   `STORE_SCHEMA_MISMATCH` when the data does not fit `schema`.
   */
  static async open<Data extends object = JsonObject>(
    file: string | URL,
    ...[options]: OptionsFor<Data, FileStoreOptions<Data>, Timeout>
  ): Promise<FileStore<Data>> {
    const path = file instanceof URL && file.protocol === 'file:' ? fileURLToPath(file) : file;
    const settings = mergeSettings(fileRules, { initial: {}, timeout: 30_000 }, options);
    return new FileStore(resolve(rule.text(path, 'file')), settings);
  }

  private constructor(file: string, settings: FileSettings) {
    super(() => [this.#data]);
    this.file = file;
    this.#settings = settings;
    const text = readText(file);
    if (text !== undefined) this.#adopt(text);
    else this.#data = conform(settings.initial, settings.schema, 'The initial data');
    Object.freeze(this);
  }

  /**
   * Stores a value and saves the file. Missing parent objects are created.
   *
   * @throws `StoreError` when the path or value is refused, or the file cannot be read or saved.
   */
  async set<const Path extends AnyPath>(
    path: PathIn<Data, Path>,
    value: NoInfer<StoredAt<Data, Path>>,
    options?: ChangeOptions,
  ): Promise<void> {
    return this.#apply(setting(path, value), options);
  }

  /**
   * Passes the file's current value to `change`, then stores and returns the result. This is
   * atomic, also across processes on a local file system. `change` must be synchronous, and may be
   * called more than once.
   *
   * @throws `StoreError` in the same cases as `set`, or the error that `change` threw.
   */
  async update<const Path extends AnyPath>(
    path: PathIn<Data, Path>,
    change: NoInfer<(current: ValueAt<Data, Path>) => StoredAt<Data, Path>>,
    options?: ChangeOptions,
  ): Promise<StoredAt<Data, Path>> {
    return (await this.#apply(updating(path, change), options)) as StoredAt<Data, Path>;
  }

  /**
   * Removes a value and saves the file. Returns false if there was none. In a list, the later items
   * move up.
   */
  async delete<const Path extends AnyPath>(
    path: OptionalPathIn<Data, Path>,
    options?: ChangeOptions,
  ): Promise<boolean> {
    return this.#apply(deleting(path), options);
  }

  /** Reads the file again, to see what other processes have saved. Each change does this too. */
  async reload(): Promise<void> {
    this.#adopt(readText(this.file));
  }

  /** If the file is gone, memory has the only copy, and keeps it. */
  #adopt(text: string | undefined): void {
    if (text === undefined || text === this.#text) return;
    this.#data = conform(decode(text, this.file), this.#settings.schema, this.file);
    this.#text = text;
  }

  async #apply<Result>(edit: Edit<Result>, options: ChangeOptions | undefined): Promise<Result> {
    const { signal } = mergeSettings(changeRules, {}, options);
    const { schema, timeout } = this.#settings;
    let result!: Result;
    let next: JsonObject;
    await save({
      file: this.file,
      timeout,
      signal,
      rewrite: (current) => {
        this.#adopt(current);
        const draft = copyOut(this.#data);
        result = edit(draft);
        next = conform(draft, schema, `The change to ${this.file}`);
        return encode(next, this.file);
      },
      onCommit: (text) => {
        this.#text = text;
        this.#data = next;
      },
    });
    return result;
  }
}
brand(FileStore, 'FileStore');
