import { quoted } from './errors.js';

/** Chooses the text for a count. `undefined` means that this form is not translated. */
export type Plural = (count: number | undefined) => string | undefined;

export interface Message {
  /** `undefined` for a key that is listed, and not translated yet. */
  readonly text: string | Plural | undefined;
  /** The source text of a gettext entry, for when no catalog translates it. */
  readonly source?: string | Plural;
  /** One plural form under its own key, such as `files.one`. Other languages need not have it. */
  readonly isForm?: boolean;
  /** Some of its plural forms are not translated yet. */
  readonly isPartial?: boolean;
}

/** One locale's messages, by dotted key. */
export type Messages = Map<string, Message>;

export type Catalogs = ReadonlyMap<string, ReadonlyMap<string, Message>>;

/** What gettext puts between a context and its message. */
const CONTEXT_MARK = '\u0004';

export function keyInContext(key: string, context: string | undefined): string {
  return context === undefined ? key : `${context}${CONTEXT_MARK}${key}`;
}

/** `[menu] Open` for the key `Open` in the context `menu`. */
export function readableKey(key: string): string {
  return key.includes(CONTEXT_MARK) ? `[${key.replace(CONTEXT_MARK, '] ')}` : key;
}

/** Refuses a second, different text for a key, since one of the two would be lost. */
export function addMessage(
  messages: Messages,
  key: string,
  message: Message,
  fail: (problem: string) => never,
): void {
  const earlier = messages.get(key)?.text;
  if (earlier === undefined) messages.set(key, message);
  else if (message.text !== undefined && message.text !== earlier) {
    fail(`the key ${quoted(readableKey(key))} already has another text in this locale.`);
  }
}

export function textOf(text: Message['text'], count: number | undefined): string | undefined {
  return typeof text === 'function' ? text(count) : text;
}
