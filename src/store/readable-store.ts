import { perRelease } from '../core/copies.js';
import { refuse } from '../core/options.js';
import { copyOut, isObject, type JsonObject, type JsonValue } from './json.js';
import type { AnyPath, PathIn, StoredAt, ValueAt } from './path-types.js';
import { childOf, parsePath } from './paths.js';

/** The current contents: one object for a store, and several for a view, the first on top. */
type Layers = () => readonly JsonObject[];

const layersByStore = perRelease('store.layers', () => new WeakMap<object, Layers>());

export function layersOf(store: object): Layers {
  return layersByStore.get(store) ?? refuse('stores', 'a store or a view', store);
}

/** What stores and views have in common. Each result is a copy. */
export abstract class ReadableStore<Data extends object> {
  protected constructor(layers: Layers) {
    layersByStore.set(this, layers);
  }

  /** Returns a copy of the value at a dotted path or a list of keys, or `undefined`. */
  get<const Path extends AnyPath>(path: PathIn<Data, Path>): ValueAt<Data, Path>;
  /**
   * Returns a copy of the value, or `fallback` if it is missing. A stored `null` is not missing.
   */
  get<const Path extends AnyPath, Fallback = never>(
    path: PathIn<Data, Path>,
    fallback: Fallback,
  ): StoredAt<Data, Path> | Fallback;
  get(path: unknown, fallback?: unknown): unknown {
    const values = this.#find(parsePath(path));
    return values.length > 0 ? copyOut(merge(values)) : fallback;
  }

  /** Whether a value is stored at `path`. */
  has<const Path extends AnyPath>(path: PathIn<Data, Path>): boolean {
    return this.#find(parsePath(path)).length > 0;
  }

  /** The keys of the object at `path`, or of the top level. Any other value gives an empty list. */
  keys<const Path extends AnyPath>(path?: PathIn<Data, Path>): string[] {
    return keysOf(this.#find(path === undefined ? [] : parsePath(path)));
  }

  /** Returns a copy of the whole contents. */
  snapshot(): Data {
    return copyOut(merge(this.#find([]))) as Data;
  }

  #find(keys: readonly string[]): readonly JsonValue[] {
    return keys.reduce<readonly JsonValue[]>(descend, layersOf(this)());
  }
}

/** Objects show through each other. Anything else hides all that lies under it. */
function descend(parents: readonly JsonValue[], key: string): JsonValue[] {
  const values = parents.map((parent) => childOf(parent, key)).filter((one) => one !== undefined);
  const opaque = values.findIndex((value) => !isObject(value));
  return opaque < 0 ? values : values.slice(0, Math.max(opaque, 1));
}

function keysOf(values: readonly JsonValue[]): string[] {
  return [...new Set(values.filter(isObject).flatMap(Object.keys))];
}

function merge(values: readonly JsonValue[]): JsonValue {
  if (values.length === 1) return values[0] as JsonValue;
  return Object.fromEntries(keysOf(values).map((key) => [key, merge(descend(values, key))]));
}
