import { intlLocales } from './locales.js';
import { memo } from './memo.js';
import type { Message, Messages } from './messages.js';
import { gettextForm, usedForms } from './po/record.js';

/** Which of a key's texts is wanted. */
export interface Choice {
  readonly count: number | undefined;
  /** Whether suffixes such as `_one` are plural forms, as they are in i18next. */
  readonly suffixes: boolean;
  readonly ordinal?: boolean;
  /** No locale has the right form, so a near one will do. */
  readonly isLastResort?: boolean;
}

const FORMS = ['zero', 'one', 'two', 'few', 'many', 'other'];
const FORM_KEY = /(?:\.|_ordinal_|_)(?:zero|one|two|few|many|other|=\d+)$/;
const knownRules = memo<Intl.PluralRules>();

const marksOf = (suffixes: boolean) => (suffixes ? ['_', '_ordinal_', '.'] : ['.']);

/** The message for `key` with the text for this choice, if that is translated. */
export function choose(messages: Messages, key: string, choice: Choice): Message | undefined {
  const own = messages.get(key);
  if (own?.kind === 'gettext') {
    const text = gettextForm(own, choice.count);
    return text === undefined ? undefined : { ...own, text };
  }
  const plain = own?.text ? own : undefined;
  if (plain && (!choice.suffixes || choice.count === undefined)) return plain;
  for (const mark of choice.ordinal ? ['_ordinal_', '_'] : choice.suffixes ? ['_', '.'] : ['.']) {
    const mayBeForms =
      (mark !== '.' && choice.count !== undefined) || isPlural(messages, key, mark);
    const form = mayBeForms && formOf(messages, key + mark, choice, plain);
    if (form) return form;
  }
  return plain;
}

function formOf(
  messages: Messages,
  prefix: string,
  { count, ordinal, isLastResort }: Choice,
  plain: Message | undefined,
): Message | undefined {
  const form = (name: string) => {
    const message = messages.get(prefix + name);
    return message?.kind === 'text' && message.text ? message : undefined;
  };
  if (count !== undefined) {
    const category = categoryOf(messages.locale, count, ordinal ? 'ordinal' : 'cardinal');
    const exact =
      form(`=${count}`) ??
      (count === 0 && !ordinal ? form('zero') : undefined) ??
      form(category) ??
      // i18next's catalogs often have `item` and `item_other`.
      (category === 'one' && messages.lists(`${prefix}other`) ? plain : undefined);
    if (exact) return exact;
  }
  if (messages.lists(`${prefix}other`)) return form('other');
  // Russian and Polish need no `other` for whole numbers. `few` is the nearest for a fraction.
  if (count === undefined || Number.isInteger(count)) return form('many');
  return isLastResort ? (form('few') ?? form('many')) : undefined;
}

export function categoryOf(locale: string, count: number, type: Intl.PluralRuleType): string {
  const create = () => new Intl.PluralRules(intlLocales(locale), { type });
  return knownRules(`${type} ${locale}`, create).select(count);
}

/** Keys such as `kind.other` and `kind.book` are no plural forms. */
function isPlural(messages: Messages, key: string, mark: string): boolean {
  if (mark === '.' && messages.get(key)?.kind === 'forms') return true;
  const has = (form: string) => messages.get(key + mark + form) !== undefined;
  if (mark === '.') return has('one') && (has('other') || has('many'));
  return has('other') || (has('one') && has('many'));
}

/** For each form that `key` has here, whether it is translated. */
export function formsOf(messages: Messages, key: string, suffixes: boolean): boolean[] {
  const own = messages.get(key);
  if (own?.kind === 'gettext') return usedForms(own).map(Boolean);
  const forms = marksOf(suffixes)
    .filter((mark) => isPlural(messages, key, mark))
    .flatMap((mark) => FORMS.flatMap((form) => messages.get(key + mark + form) ?? []));
  return (own?.text ? [own, ...forms] : forms).map(({ text }) => text !== '');
}

/** `files` for `files.one`: a language need not have the same forms as another. */
export function withoutForm(messages: Messages, key: string, suffixes: boolean): string {
  const at = key.search(FORM_KEY);
  if (at === -1) return key;
  const base = key.slice(0, at);
  const mark = marksOf(suffixes).findLast((one) => key.startsWith(one, at));
  return mark && isPlural(messages, base, mark) ? base : key;
}

export function emptyText(messages: Messages, key: string): Message | undefined {
  const message = messages.get(key);
  return message?.kind === 'text' && message.text === '' ? message : undefined;
}
