import { Codec, type Warn } from './codec.js';
import type { Definition, Origin } from './definition.js';
import { cacheLoad } from './events.js';
import { encodeArguments } from './key-encoding.js';
import { LocalTier } from './local-tier.js';
import { checkRedefinition, FunctionCode } from './names.js';
import type { CacheSettings, KeyFunction } from './settings.js';
import { createScope, createSlot, hashTags, NO_TAGS, type Scope, type Slot } from './slot.js';
import type { Space } from './space.js';
import type { Reader } from './store.js';

const RECENT_SLOTS = 2048;
const LONGEST_RECENT_KEY = 100;

/** Counts for one cached function, in this process. */
export interface CacheStats {
  /** Calls that found a value, the local and stale ones included. */
  hits: number;
  localHits: number;
  staleHits: number;
  /** Calls that found none, and ran the function or waited for another caller's run. */
  misses: number;
  /** Runs of the function. */
  loads: number;
  /** Failures of Redis or of the serializer that the cache absorbed. */
  errors: number;
}

export interface Call {
  readonly self: unknown;
  readonly args: unknown[];
  /** The encoded arguments. */
  readonly key: string;
  readonly slot: Slot;
}

/** All that is settled once about a cached function, for its calls to use. */
export class Plan {
  readonly stats: CacheStats = {
    hits: 0,
    localHits: 0,
    staleHits: 0,
    misses: 0,
    loads: 0,
    errors: 0,
  };
  readonly scope: Scope;
  readonly codec: Codec;
  readonly read: Reader;
  /** Reads with exact freshness, and does not count as a use. */
  readonly glance: Reader;
  readonly local: LocalTier | undefined;
  /** The ids of the stale entries that this process is refreshing. */
  readonly revalidating = new Set<string>();
  redisFailures = 0;
  /** Spares hot keys their hash. */
  readonly #recentSlots = new Map<string, Slot>();
  readonly #origin: Origin;
  readonly #keyFunction: KeyFunction | undefined;

  constructor(
    readonly space: Space,
    readonly settings: CacheSettings,
    readonly definition: Definition,
    origin: Origin,
  ) {
    this.scope = createScope(definition.name, settings);
    this.#reserveName(new FunctionCode(origin));
    this.codec = new Codec(settings, definition.schema, this.warn);
    this.read = space.store.reader(this.scope);
    this.glance = space.store.reader({ ...this.scope, maxEntries: 0, timed: true });
    this.local = settings.local
      ? new LocalTier(space, this.scope, settings.local, this.codec)
      : undefined;
    this.#origin = origin;
    this.#keyFunction = definition.key ?? settings.keyFunc;
  }

  #reserveName(code: FunctionCode): void {
    const { functions, warnings } = this.space;
    const { name } = this.definition;
    const warning = checkRedefinition(name, functions.get(this.scope.id), code);
    if (warning) warnings.warn(this.settings.logger, warning, { cache: name });
    functions.set(this.scope.id, code);
  }

  keyOf(self: unknown, args: unknown[]): string {
    return encodeArguments(this.#keyFunction ? [this.#keyFunction.apply(self, args)] : args);
  }

  describe(self: unknown, args: unknown[], key = this.keyOf(self, args)): Call {
    const { tags } = this.definition;
    const slot = tags
      ? createSlot(this.scope, key, hashTags(tags.apply(self, args)))
      : (this.#recentSlots.get(key) ?? this.#rememberSlot(key));
    return { self, args, key, slot };
  }

  #rememberSlot(key: string): Slot {
    const slot = createSlot(this.scope, key, NO_TAGS);
    if (this.#recentSlots.size >= RECENT_SLOTS) this.#recentSlots.clear();
    if (key.length <= LONGEST_RECENT_KEY) this.#recentSlots.set(key, slot);
    return slot;
  }

  async runOrigin({ self, args }: Pick<Call, 'self' | 'args'>): Promise<unknown> {
    this.stats.loads++;
    return cacheLoad.hasSubscribers
      ? this.#observeLoad(self, args)
      : this.#origin.apply(self, args);
  }

  #observeLoad(self: unknown, args: unknown[]): Promise<unknown> {
    return cacheLoad.trace({ name: this.definition.name }, () => this.#origin.apply(self, args));
  }

  readonly warn: Warn = (message, fields) => {
    this.stats.errors++;
    this.space.warnings.warn(this.settings.logger, message, {
      cache: this.definition.name,
      ...fields,
    });
  };

  readonly redisFailed = (err: unknown): void => {
    this.redisFailures++;
    this.warn('Redis failed, so the cache goes on without it', { err });
  };
}
