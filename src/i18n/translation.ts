import { choose, emptyText, formsOf } from './forms.js';
import { fillI18next } from './i18next/fill.js';
import { hasOldPlurals, i18nextKeys } from './i18next/keys.js';
import { firstOf, type Lookup } from './lookup.js';
import { keyInContext, type Message, type Messages } from './messages.js';
import { countOf, fill, ownValue, printed, type Values } from './placeholders.js';
import { sourceForm } from './po/record.js';
import { OLD_PLURALS, type Warn } from './warnings.js';

/** Ends a `$t()` that leads back to itself, or that multiplies. */
const MOST_NESTINGS = 100;

export interface Request {
  readonly key: string;
  readonly locale: string;
  readonly context: string | undefined;
  readonly values?: Values | undefined;
}

interface Nesting {
  readonly namespace?: string | undefined;
  readonly outer: readonly string[];
  readonly budget: { left: number };
}

/** Turns keys into texts, for one translator and one state of its folder. */
export class Translation {
  constructor(
    readonly lookup: Lookup,
    readonly isI18next: boolean,
    readonly hasNamespaces: boolean,
    readonly warn: Warn,
  ) {}

  /** `undefined` if no catalog has the key. */
  text(request: Request, nesting?: Nesting): string | undefined {
    const message = this.#find(request, nesting?.namespace);
    return message && this.fill(message.text, request, message.source.namespace, nesting);
  }

  fill(text: string, request: Request, namespace?: string, nesting?: Nesting): string {
    const { key, locale, values } = request;
    if (!this.isI18next) return fill(text, values);
    const { outer = [], budget = { left: MOST_NESTINGS } } = nesting ?? {};
    return fillI18next(text, {
      locale: this.lookup.serving(locale).length > 0 ? locale : this.lookup.defaultLocale,
      values,
      warn: (warning, fields) => this.warn(warning, { key, ...fields }),
      nested: (inner, innerValues) => {
        const context = printed(innerValues.context) ?? request.context;
        const id = `${namespace} ${inner} ${context} ${countOf(innerValues)}`;
        if (outer.includes(id) || budget.left-- <= 0) return undefined;
        const next = { key: inner, locale, context, values: innerValues };
        return this.text(next, { namespace, outer: [...outer, id], budget });
      },
    });
  }

  has({ key, locale, context }: Request, fallback: boolean): boolean {
    const { lookup } = this;
    const keys = this.keys(key, context);
    const isIn = (messages: Messages) =>
      keys.some((one) => formsOf(messages, one, this.isI18next).includes(true));
    if (lookup.serving(locale).some(isIn)) return true;
    if (!fallback) return false;
    const { defaultLocale } = lookup;
    return (
      lookup.serving(defaultLocale).some(isIn) ||
      keys.some((one) => lookup.isSourceOf(defaultLocale, one))
    );
  }

  /** The keys in the catalogs that `key` may stand for, the likeliest first. */
  keys(key: string, context?: string, namespace?: string): string[] {
    return this.isI18next
      ? i18nextKeys(key, context, namespace, this.hasNamespaces)
      : [keyInContext(key, context)];
  }

  #find({ key, locale, context, values }: Request, namespace?: string): Message | undefined {
    const { lookup, isI18next } = this;
    const keys = this.keys(key, context, namespace);
    const count = countOf(values);
    const ordinal = isI18next && !!ownValue(values, 'ordinal');
    const find = (pick: (messages: Messages, key: string) => Message | undefined) =>
      lookup.find(locale, (messages) => firstOf(keys, (one) => pick(messages, one)));
    const chosen = (isLastResort: boolean) =>
      find((messages, one) => {
        if (isI18next && count !== undefined && hasOldPlurals(messages, one)) {
          this.warn(OLD_PLURALS, { key, locale: messages.locale });
        }
        return choose(messages, one, { count, suffixes: isI18next, ordinal, isLastResort });
      });

    const found = chosen(false) ?? (Number.isInteger(count ?? 0) ? undefined : chosen(true));
    if (found) return found;
    const entry = firstOf(keys, (one) => lookup.gettextEntry(one));
    if (entry) return { ...entry, text: sourceForm(entry, count) };
    // To i18next, an empty text is a text.
    return isI18next ? find(emptyText) : undefined;
  }
}
