import { quoted } from './errors.js';
import { addMessage, type Messages, type Plural } from './messages.js';

/** Texts by key. Nested keys join with dots, and `{ one, other }` holds plural forms. */
export interface Catalog {
  readonly [key: string]: string | null | undefined | Catalog;
}

/** One field of a catalog, whether it is in an object or in a JSON file. */
export interface Field {
  readonly name: string;
  /** A text, `null` for none yet, or the fields inside. `undefined` for any other value. */
  readonly value: string | null | (() => Field[]) | undefined;
  fail(problem: string): never;
}

const DEEPEST_KEY = 32;
const PLURAL_FORM = /^(?:zero|one|two|few|many|other|=\d+)$/;

export function addFields(messages: Messages, locale: string, fields: Field[]): void {
  const visit = ({ value, fail }: Field, key: string, depth: number, isForm: boolean): void => {
    if (value === undefined) fail(`${quoted(key)} must be a text or an object of texts.`);
    if (typeof value !== 'function') {
      addMessage(messages, key, { text: value || undefined, isForm }, fail);
      return;
    }
    if (depth === DEEPEST_KEY) fail(`keys are nested more than ${DEEPEST_KEY} levels deep.`);
    const inner = value();
    const forms = pluralForms(inner);
    if (forms) {
      const text = forms.size > 0 ? plural(forms, locale) : undefined;
      addMessage(messages, key, { text, isPartial: forms.size < inner.length }, fail);
    }
    for (const field of inner) visit(field, `${key}.${field.name}`, depth + 1, !!forms);
  };
  for (const field of fields) visit(field, field.name, 1, false);
}

/** The forms that have a text, if these fields are plural forms. */
function pluralForms(fields: Field[]): Map<string, string> | undefined {
  const isForm = ({ name, value }: Field) => PLURAL_FORM.test(name) && typeof value !== 'function';
  if (fields.length === 0 || !fields.every(isForm)) return undefined;
  // Russian and Polish need no `other` for whole numbers.
  if (!fields.some(({ name }) => name === 'other' || name === 'many')) return undefined;
  return new Map(fields.flatMap(({ name, value }) => (value ? [[name, value as string]] : [])));
}

function plural(forms: Map<string, string>, locale: string): Plural {
  let rules: Intl.PluralRules | undefined;
  return (count) => {
    if (count === undefined) return forms.get('other');
    rules ??= pluralRules(locale);
    return (
      forms.get(`=${count}`) ??
      (count === 0 ? forms.get('zero') : undefined) ??
      forms.get(rules.select(count)) ??
      forms.get('other')
    );
  };
}

const rulesByLocale = new Map<string, Intl.PluralRules>();

function pluralRules(locale: string): Intl.PluralRules {
  // Intl refuses some variants and extensions, and none of them bears on plurals.
  const tag = locale.replace(/(?<=^[a-z]+(?:-[A-Z][A-Za-z]+)*)-[a-z\d].*/, '');
  // Without `en`, a language unknown to Intl would get the rules of the machine's locale.
  const rules = rulesByLocale.get(tag) ?? new Intl.PluralRules([tag, 'en']);
  rulesByLocale.set(tag, rules);
  return rules;
}
