import { invalidCatalog } from '../errors.js';
import { addMessage, keyInContext, type Message, type Messages } from '../messages.js';
import { type Entry, parseEntries } from './entries.js';
import { type PluralForms, parsePluralForms, TWO_FORMS } from './plural-forms.js';

export function addPo(messages: Messages, text: string, file: string): void {
  const entries = parseEntries(text, file);
  const declared = pluralFormsOf(entries.find(isHeader), file);
  for (const entry of entries) {
    if (isHeader(entry)) continue;
    const fail = (problem: string): never => {
      throw invalidCatalog(file, problem, entry.at);
    };
    const key = keyInContext(entry.texts.get('msgid') as string, entry.texts.get('msgctxt'));
    addMessage(messages, key, messageOf(entry, declared, fail), fail);
  }
}

const isHeader = ({ texts }: Entry) => texts.get('msgid') === '' && !texts.has('msgctxt');

function pluralFormsOf(header: Entry | undefined, file: string): PluralForms | undefined {
  const value = /^[ \t]*Plural-Forms:(.*)/im.exec(header?.texts.get('msgstr') ?? '')?.[1]?.trim();
  // A file made from a template may still say `nplurals=INTEGER`.
  if (!value || value.includes('INTEGER')) return undefined;
  return parsePluralForms(value, (problem) => {
    throw invalidCatalog(file, `Plural-Forms in this header ${problem}`, header?.at);
  });
}

function messageOf(
  { texts, fuzzy }: Entry,
  declared: PluralForms | undefined,
  fail: (problem: string) => never,
): Message {
  const singular = texts.get('msgid');
  const plural = texts.get('msgid_plural');
  const forms = [...texts].filter(([name]) => name.startsWith('msgstr')).map(([, text]) => text);
  const isTranslated = !fuzzy && forms.some(Boolean);
  if (plural === undefined) return { text: isTranslated ? forms[0] : undefined, source: singular };

  const source = (count = 1) => (Math.abs(count) === 1 ? singular : plural);
  if (!isTranslated) return { text: undefined, source };
  const { forms: expected, select } = declared ?? TWO_FORMS;
  if (forms.length !== expected) {
    const header = declared ? `declares ${expected}` : 'has no Plural-Forms';
    fail(`this entry has ${forms.length} plural forms, but the header ${header}.`);
  }
  return {
    text: (count = 1) => (forms[select(Math.abs(count))] ?? forms.at(-1)) || undefined,
    source,
    isPartial: !forms.every(Boolean),
  };
}
