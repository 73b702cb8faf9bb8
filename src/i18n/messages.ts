import { quoted } from './errors.js';
import { KeyTable, ROOT } from './key-table.js';
import { memo } from './memo.js';

/** A file, or a catalog object. */
export interface Source {
  /** The path of the file, or the name of the option. */
  readonly name: string;
  /** Its place in the locale's folder: `admin.users` for `en/admin/users.json`. */
  readonly path?: string;
  /** What stands before its keys: `path`, if the `namespaces` option is on. */
  readonly namespace?: string | undefined;
  /** Set for a `.po` file: the index of the plural form for a count, out of `forms`. */
  gettext?: { readonly forms: number; readonly select: (count: number) => number };
}

/**
 * - `text`: it may be empty.
 * - `null`: listed, and not translated yet.
 * - `forms`: an object of plural forms, which have keys of their own.
 * - `gettext`: see `po/record.ts`.
 */
const KINDS = ['text', 'null', 'forms', 'gettext'] as const;

export interface Message {
  readonly kind: (typeof KINDS)[number];
  readonly text: string;
  readonly source: Source;
}

/** One locale's messages by dotted key, from a folder or from one object. */
export class Messages {
  readonly #table = new KeyTable();
  readonly #sources: Source[] = [];
  readonly #recent = memo<Message | null>();
  /** What loading found doubtful, as the fields of each warning. */
  readonly doubts = new Map<string, object>();

  constructor(readonly locale: string) {}

  get sources(): readonly Source[] {
    return this.#sources;
  }

  /** The handle of `name` under `parent`, for `at`, `put` and the keys inside it. */
  row(name: string, parent = ROOT): number {
    return this.#table.add(parent, name);
  }

  keyAt(row: number): string {
    return this.#table.key(row);
  }

  at(row: number): Message | undefined {
    const tag = this.#table.tag(row);
    if (tag === 0) return undefined;
    const kind = KINDS[tag % KINDS.length] as Message['kind'];
    const source = this.#sources[Math.floor(tag / KINDS.length) - 1] as Source;
    return { kind, source, text: this.#table.text(row) };
  }

  put(row: number, { kind, text, source }: Message): void {
    if (this.#sources.at(-1) !== source) this.#sources.push(source);
    this.#table.set(row, this.#sources.length * KINDS.length + KINDS.indexOf(kind), text);
  }

  /** Only for use after loading, since it remembers its answers. */
  get(key: string): Message | undefined {
    return this.#recent(key, () => this.at(this.#table.find(key)) ?? null) ?? undefined;
  }

  /** Whether `key` is there at all, if only as an object or a list. */
  lists(key: string): boolean {
    return this.#table.find(key) !== ROOT;
  }

  *keys(): Generator<string> {
    for (let row = 1; row <= this.#table.size; row++) {
      if (this.#table.tag(row) !== 0) yield this.#table.key(row);
    }
  }

  /** Keeps the first case of each kind. */
  doubt(warning: string, fields: () => object): void {
    if (!this.doubts.has(warning)) this.doubts.set(warning, fields());
  }
}

/** For each locale, its sets of messages. An earlier one wins. */
export type Catalogs = ReadonlyMap<string, readonly Messages[]>;

/** What gettext puts between a message and its context. */
const CONTEXT_MARK = '\u0004';

export function keyInContext(key: string, context: string | undefined): string {
  return context === undefined ? key : `${key}${CONTEXT_MARK}${context}`;
}

/** `[menu] Open` for the key `Open` in the context `menu`. */
export function readableKey(key: string): string {
  const [name, context] = key.split(CONTEXT_MARK);
  return context === undefined ? key : `[${context}] ${name}`;
}

/** Why a second, different text for a key is refused: one of the two would be lost. */
export function conflict(key: string, earlier: Source, source: Source): string {
  const problem = `the key ${quoted(readableKey(key))} already has another text`;
  if (earlier === source) return `${problem} in this catalog.`;
  const advice =
    source.path && !source.namespace ? ' If each file is a namespace, set namespaces: true.' : '';
  return `${problem} in ${earlier.name}, which is of the same locale.${advice}`;
}
