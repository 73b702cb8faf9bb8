import type { Message } from '../messages.js';

/** Ends a text in gettext, so no text holds it. */
const SEPARATOR = '\0';

export interface PoRecord {
  readonly singular: string;
  readonly plural: string | undefined;
  /** None for an entry that is not translated. */
  readonly forms: readonly string[];
}

/** An entry as the one text that a message has room for. */
export function packRecord({ singular, plural, forms }: PoRecord): string {
  return [singular, plural === undefined ? '' : `+${plural}`].concat(forms).join(SEPARATOR);
}

export function recordOf({ text }: Message): PoRecord {
  const parts = text.split(SEPARATOR);
  const [singular = '', plural] = parts;
  return { singular, plural: plural ? plural.slice(1) : undefined, forms: parts.slice(2) };
}

/** What a message of any kind says, without its gettext ids. */
const translationOf = (message: Message) =>
  message.kind === 'gettext' ? recordOf(message).forms.join(SEPARATOR) : message.text;

export const isTranslated = (message: Message) =>
  message.kind === 'forms' || translationOf(message) !== '';

export const saysTheSame = (one: Message, other: Message) =>
  translationOf(one) === translationOf(other);

/** `undefined` if the form for this count is not translated. */
export function gettextForm(message: Message, count = 1): string | undefined {
  const { plural, forms } = recordOf(message);
  const { gettext } = message.source;
  if (plural === undefined || !gettext) return forms[0];
  const index = gettext.select(Math.abs(count));
  // gettext takes the first form in place of one that is not there. It knows no fractions.
  const standIn = Number.isInteger(count) ? 0 : Math.min(gettext.forms, forms.length) - 1;
  return (forms[index < gettext.forms ? index : standIn] ?? forms[standIn]) || undefined;
}

/** Forms past the header's number are never chosen, so they may be empty. */
export function usedForms(message: Message): string[] {
  return recordOf(message).forms.slice(0, message.source.gettext?.forms);
}

/** The text in the source language, for when no catalog translates it. */
export function sourceForm(message: Message, count = 1): string {
  const { singular, plural } = recordOf(message);
  return Math.abs(count) === 1 ? singular : (plural ?? singular);
}
