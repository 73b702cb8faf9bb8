/** The columns of a row. Names and texts are ranges of bytes in the pool. */
const [PARENT, HASH, NAME, NAME_END, TEXT, TEXT_END, TAG, WIDTH] = [0, 1, 2, 3, 4, 5, 6, 7];
const DOT = 0x2e;

/** The parent of the top-level keys, and the answer for a key that is not there. */
export const ROOT = 0;

/**
 * A hash table from dotted keys to a text and a number, kept outside the JavaScript heap. A `Map`
 * needs over 100 bytes of heap for each key, and a copy of its prefix. Here a row holds its own
 * name and points to its parent, so memory follows the size of the file, whatever its shape.
 */
export class KeyTable {
  #rows = new Uint32Array(16 * WIDTH);
  #slots = new Uint32Array(32);
  #pool = Buffer.alloc(256);
  #poolEnd = 0;
  #size = 0;

  /** Rows count from 1. */
  get size(): number {
    return this.#size;
  }

  /** The row of `name` under `parent`. It is the same row for `a.b`, and for `b` under `a`. */
  add(parent: number, name: string): number {
    const hash = hashOf(name, parent === ROOT ? 0 : hashOf('.', this.#cell(parent, HASH)));
    const known = this.#probe(hash, (row) =>
      this.#cell(row, PARENT) === parent
        ? this.#read(row, NAME) === name
        : this.#hasKey(row, parent === ROOT ? name : `${this.key(parent)}.${name}`),
    );
    if (known !== ROOT) return known;
    const row = ++this.#size;
    if (row * WIDTH === this.#rows.length) this.#grow();
    this.#rows[row * WIDTH + PARENT] = parent;
    this.#rows[row * WIDTH + HASH] = hash;
    this.#write(row, NAME, name);
    this.#place(row);
    return row;
  }

  find(key: string): number {
    return this.#probe(hashOf(key, 0), (row) => this.#hasKey(row, key));
  }

  set(row: number, tag: number, text: string): void {
    this.#rows[row * WIDTH + TAG] = tag;
    this.#write(row, TEXT, text);
  }

  key(row: number): string {
    const parent = this.#cell(row, PARENT);
    return (parent === ROOT ? '' : `${this.key(parent)}.`) + this.#read(row, NAME);
  }

  /** 0 until `set` is called. */
  tag(row: number): number {
    return this.#cell(row, TAG);
  }

  text(row: number): string {
    return this.#read(row, TEXT);
  }

  #cell(row: number, column: number): number {
    return this.#rows[row * WIDTH + column] as number;
  }

  #probe(hash: number, matches: (row: number) => boolean): number {
    for (let slot = hash; ; slot++) {
      const row = this.#slots[slot & (this.#slots.length - 1)] as number;
      if (row === ROOT || (this.#cell(row, HASH) === hash && matches(row))) return row;
    }
  }

  #place(row: number): void {
    const mask = this.#slots.length - 1;
    let slot = this.#cell(row, HASH) & mask;
    while (this.#slots[slot] !== ROOT) slot = (slot + 1) & mask;
    this.#slots[slot] = row;
  }

  #grow(): void {
    const rows = new Uint32Array(this.#rows.length * 2);
    rows.set(this.#rows);
    this.#rows = rows;
    this.#slots = new Uint32Array(this.#slots.length * 2);
    for (let row = 1; row < this.#size; row++) this.#place(row);
  }

  /** Compares from the end, and builds no string. */
  #hasKey(last: number, key: string): boolean {
    const pool = this.#pool;
    let at = key.length;
    for (let row = last; ; ) {
      const start = this.#cell(row, NAME);
      for (let byte = this.#cell(row, NAME_END) - 2; byte >= start; byte -= 2) {
        const unit = (pool[byte] as number) | ((pool[byte + 1] as number) << 8);
        if (unit !== key.charCodeAt(--at)) return false;
      }
      row = this.#cell(row, PARENT);
      if (row === ROOT) return at === 0;
      if (key.charCodeAt(--at) !== DOT) return false;
    }
  }

  #read(row: number, column: number): string {
    const end = this.#cell(row, column === NAME ? NAME_END : TEXT_END);
    return this.#pool.toString('utf16le', this.#cell(row, column), end);
  }

  #write(row: number, column: number, text: string): void {
    const end = this.#poolEnd + text.length * 2;
    if (end > this.#pool.length) this.#pool = Buffer.concat([this.#pool], Math.ceil(end * 1.5));
    this.#pool.write(text, this.#poolEnd, 'utf16le');
    this.#rows[row * WIDTH + column] = this.#poolEnd;
    this.#rows[row * WIDTH + (column === NAME ? NAME_END : TEXT_END)] = end;
    this.#poolEnd = end;
  }
}

/** Goes on from the hash of a prefix, so that a nested key need not be joined first. */
function hashOf(text: string, prefixHash: number): number {
  let hash = prefixHash;
  for (let at = 0; at < text.length; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash >>> 0;
}
