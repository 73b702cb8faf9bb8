import { randomBytes } from 'node:crypto';
import { now } from '../../core/waiting.js';
import type { KnownColumns } from './pg/known-columns.js';
import { schemaVersion } from './schema-changes.js';

const MOST_STATEMENTS = 100;

/** A statement keeps comparing by its parameters' types, even once their columns have changed. */
const LIFETIME = 10_000;

export interface CachedStatement {
  readonly name: string;
  /** Filled in when the server has described the statement. */
  parameterTypes: readonly number[];
  /** Filled in likewise, if it gives rows and they can be trusted to stay as they are. */
  columns: KnownColumns | undefined;
  readonly expires: number;
  readonly schemaVersion: number;
}

/** The names of one connection's prepared statements, the least recently used first. */
export class StatementCache {
  readonly #entries = new Map<string, CachedStatement>();
  #evicted: string[] | undefined;
  /** Behind a pooler, other clients share the server's names, so no name is ever used twice. */
  readonly #prefix = `plinthkit_${randomBytes(12).toString('hex')}`;
  #named = 0;
  #latest: CachedStatement | undefined;

  find(sql: string): CachedStatement | undefined {
    const entry = this.#entries.get(sql);
    if (!entry) return undefined;
    if (entry.schemaVersion !== schemaVersion() || entry.expires < now()) {
      this.evict(sql);
      return undefined;
    }
    if (entry === this.#latest) return entry;
    this.#entries.delete(sql);
    return this.#keep(sql, entry);
  }

  add(sql: string): CachedStatement {
    if (this.#entries.size >= MOST_STATEMENTS) {
      this.evict(this.#entries.keys().next().value as string);
    }
    const name = `${this.#prefix}_${++this.#named}`;
    const entry = {
      name,
      parameterTypes: [],
      columns: undefined,
      expires: now() + LIFETIME,
      schemaVersion: schemaVersion(),
    };
    return this.#keep(sql, entry);
  }

  #keep(sql: string, entry: CachedStatement): CachedStatement {
    this.#entries.set(sql, entry);
    this.#latest = entry;
    return entry;
  }

  evict(sql: string): void {
    const entry = this.#entries.get(sql);
    if (!entry) return;
    this.#entries.delete(sql);
    this.#evicted ??= [];
    this.#evicted.push(entry.name);
  }

  /** False if the server has none to close. */
  evictAll(): boolean {
    for (const sql of this.#entries.keys()) this.evict(sql);
    return this.#evicted !== undefined;
  }

  /** The statements that the server has yet to be told to close. */
  takeEvicted(): string[] | undefined {
    const evicted = this.#evicted;
    this.#evicted = undefined;
    return evicted;
  }

  /** For when the server has dropped them all. */
  clear(): void {
    this.#entries.clear();
    this.#evicted = undefined;
  }
}
