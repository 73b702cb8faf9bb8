import { quoted } from './errors.js';
import { ROOT } from './key-table.js';
import { conflict, type Message, type Messages, type Source } from './messages.js';
import { isTranslated, saysTheSame } from './po/record.js';
import { LOOKS_LIKE_I18NEXT, LOOKS_LIKE_ICU } from './warnings.js';

/** Texts by key. Nested keys join with dots, and `{ one, other }` holds plural forms. */
export interface Catalog {
  readonly [key: string]: string | null | undefined | Catalog;
}

/** With `syntax: 'i18next'`, a catalog may hold lists too. */
export interface CatalogWithLists {
  readonly [key: string]: string | null | undefined | CatalogWithLists | readonly unknown[];
}

export type Syntax = 'plain' | 'i18next';

/** One field of a catalog, whether it is in an object or in a JSON file. */
export interface Field {
  readonly name: string;
  /** A text, `null` for none yet, or the fields inside. `undefined` for any other value. */
  readonly value: string | null | Iterable<Field> | undefined;
  /** A list, a number or a boolean, which only i18next's catalogs may hold. */
  readonly needsI18next?: boolean;
  fail(problem: string): never;
}

const DEEPEST_KEY = 32;
const PLURAL_FORM = /^(?:zero|one|two|few|many|other|=\d+)$/;
const I18NEXT_TEXT = /\{\{-? {0,9}[\p{L}_][\p{L}\p{N}_.]{0,99} {0,9}(?:,[^{}]{0,200})?\}\}|\$t\(/u;
const ICU_TEXT = /(?<!\{)\{ *\w+ *, *(?:plural|select|selectordinal) *,/;

export function addFields(
  messages: Messages,
  fields: Iterable<Field>,
  source: Source,
  syntax: Syntax | undefined,
): void {
  /** Returns whether the fields are plural forms. */
  function addAll(inner: Iterable<Field>, parent: number, depth: number): boolean {
    let areForms = true;
    let hasGeneralForm = false;
    let previous = '';
    for (const field of inner) {
      const { name, value } = field;
      const row = messages.row(depth === 1 ? withoutOwnPrefix(name, source) : name, parent);
      add(field, row, depth);
      areForms &&= PLURAL_FORM.test(name) && (value === null || typeof value === 'string');
      // Russian and Polish need no `other` for whole numbers.
      hasGeneralForm ||= name === 'other' || name === 'many';
      const warning = typeof value === 'string' && foreignSyntax(name, value, previous);
      if (warning) messages.doubt(warning, () => ({ file: source.name, key: messages.keyAt(row) }));
      previous = name;
    }
    return areForms && hasGeneralForm;
  }

  function add(field: Field, row: number, depth: number): void {
    const { value, needsI18next } = field;
    if (value === undefined || (needsI18next && syntax !== 'i18next')) {
      const advice = needsI18next ? " Lists and numbers need syntax: 'i18next'." : '';
      field.fail(`${quoted(messages.keyAt(row))} must be a text or an object of texts.${advice}`);
    }
    if (value === null) put(field, row, { kind: 'null', text: '', source });
    else if (typeof value === 'string') put(field, row, { kind: 'text', text: value, source });
    else if (depth === DEEPEST_KEY) {
      field.fail(`keys are nested too deeply: more than ${DEEPEST_KEY} levels deep.`);
    } else if (addAll(value, row, depth + 1)) put(field, row, { kind: 'forms', text: '', source });
  }

  function put(field: Field, row: number, message: Message): void {
    const earlier = messages.at(row);
    if (!earlier || !isTranslated(earlier)) messages.put(row, message);
    else if (isTranslated(message) && !saysTheSame(earlier, message)) {
      field.fail(conflict(messages.keyAt(row), earlier.source, source));
    }
  }

  addAll(fields, source.namespace ? messages.row(source.namespace) : ROOT, 1);
}

/** `validationMessages()` has whole keys, and is saved as `validation.json`. */
function withoutOwnPrefix(name: string, { namespace }: Source): string {
  return namespace === 'validation' ? name.replace(/^validation\./, '') : name;
}

function foreignSyntax(name: string, text: string, previous: string): string | undefined {
  if (ICU_TEXT.test(text)) return LOOKS_LIKE_ICU;
  // A lone `reason_other` is an ordinary key.
  const isPlural =
    name.endsWith('_other') && (text.includes('{count}') || isFormOf(name, previous));
  return isPlural || I18NEXT_TEXT.test(text) ? LOOKS_LIKE_I18NEXT : undefined;
}

const isFormOf = (other: string, name: string) =>
  name.replace(/_(?:zero|one|two|few|many)$/, '_other') === other;
