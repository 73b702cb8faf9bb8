import type { QueryResult } from 'kysely';
import { type Reply, SUSPENDED } from '../driver/results.js';

type Chunks = AsyncIterableIterator<QueryResult<unknown>>;

interface Stream {
  /** Unset once it has ended. */
  chunks: Chunks | undefined;
  readonly rows: unknown[];
  /** How many of `rows` have been given out. */
  given: number;
  failed?: { error: unknown };
}

/**
 * Makes a dialect's streams behave as cursors do. A stream occupies its connection, so before
 * another statement can run there, the rest of the stream is read into memory.
 */
export class Streams {
  readonly #open = new Map<string, Stream>();

  get any(): boolean {
    return this.#open.size > 0;
  }

  async open(name: string, chunks: Chunks, size: number): Promise<Reply> {
    this.#open.set(name, { chunks, rows: [], given: 0 });
    return await this.fetch(name, size);
  }

  async fetch(name: string, size: number): Promise<Reply> {
    const stream = this.#open.get(name);
    if (!stream) throw new Error('The transaction of this stream has ended.');
    if (stream.failed) throw stream.failed.error;
    if (stream.chunks) {
      stream.rows.splice(0, stream.given);
      stream.given = 0;
      await fill(stream, size);
    }
    const rows = stream.rows.slice(stream.given, stream.given + size);
    stream.given += rows.length;
    return { command: SUSPENDED, rowCount: rows.length, rows };
  }

  async close(name: string): Promise<void> {
    const stream = this.#open.get(name);
    this.#open.delete(name);
    await stream?.chunks?.return?.();
  }

  /** Frees the connection, and keeps the rows for their readers. */
  async buffer(): Promise<void> {
    for (const stream of this.#open.values()) await fill(stream, Number.POSITIVE_INFINITY);
  }

  async closeAll(): Promise<void> {
    for (const name of this.#open.keys()) await this.close(name);
  }
}

async function fill(stream: Stream, size: number): Promise<void> {
  try {
    while (stream.chunks && stream.rows.length < size) {
      const { done, value } = await stream.chunks.next();
      if (done) stream.chunks = undefined;
      else for (const row of value.rows) stream.rows.push(row);
    }
  } catch (error) {
    stream.chunks = undefined;
    stream.failed = { error };
    throw error;
  }
}
