import { invalidCatalog, positionIn } from '../errors.js';
import { ROOT } from '../key-table.js';
import {
  conflict,
  keyInContext,
  type Message,
  type Messages,
  readableKey,
  type Source,
} from '../messages.js';
import { BAD_PLURAL_FORMS, FORM_COUNT, TWO_TRANSLATIONS } from '../warnings.js';
import { type Entry, parseEntries } from './entries.js';
import { LONGEST_HEADER, type PluralForms, parsePluralForms, TWO_FORMS } from './plural-forms.js';
import { isTranslated, packRecord, saysTheSame } from './record.js';

export function addPo(messages: Messages, text: string, source: Source): void {
  const file = source.name;
  const parent = source.namespace ? messages.row(source.namespace) : ROOT;
  const placeOf = (start: number) => ({ file, line: positionIn(text, start).line });
  const fail = (problem: string, { start }: Entry): never => {
    throw invalidCatalog(file, problem, positionIn(text, start));
  };
  /** Where each number of plural forms first occurs. The header may come after them. */
  const formCounts = new Map<number, number>();
  let header: Entry | undefined;

  for (const entry of parseEntries(text, file)) {
    const { singular, plural, context } = entry;
    if (singular === '' && context === undefined) {
      header ??= entry;
      continue;
    }
    // msgfmt leaves out an entry whose first form is empty.
    const forms = entry.fuzzy || !entry.forms[0] ? [] : entry.forms;
    if (plural !== undefined && forms.length > 0 && !formCounts.has(forms.length)) {
      formCounts.set(forms.length, entry.start);
    }
    const row = messages.row(keyInContext(singular, context), parent);
    const record = packRecord({ singular, plural, forms });
    const message: Message = { kind: 'gettext', text: record, source };
    const earlier = messages.at(row);
    if (!earlier || !isTranslated(earlier)) messages.put(row, message);
    else if (forms.length > 0 && !saysTheSame(earlier, message)) {
      // Each file is a domain of its own to gettext, and is right by itself.
      const isOtherDomain = earlier.kind === 'gettext' && earlier.source !== source;
      if (!isOtherDomain) fail(conflict(messages.keyAt(row), earlier.source, source), entry);
      messages.doubt(TWO_TRANSLATIONS, () => ({
        ...placeOf(entry.start),
        key: readableKey(messages.keyAt(row)),
        used: earlier.source.name,
      }));
    }
  }

  const declared = header ? pluralFormsOf(header, fail) : TWO_FORMS;
  source.gettext = declared;
  for (const [forms, start] of formCounts) {
    const { problem } = declared;
    if (problem) {
      messages.doubt(BAD_PLURAL_FORMS, () => ({ ...placeOf(header?.start ?? 0), problem }));
    } else if (forms !== declared.forms) {
      messages.doubt(FORM_COUNT, () => ({ ...placeOf(start), forms, expected: declared.forms }));
    }
  }
}

function pluralFormsOf(header: Entry, fail: (problem: string, at: Entry) => never): PluralForms {
  const value = /(?:Plural-Forms:|(?=nplurals\s*=))(.*)/i.exec(header.forms[0] ?? '')?.[1]?.trim();
  // A file made from a template may still say `nplurals=INTEGER`.
  if (!value || value.includes('INTEGER')) return TWO_FORMS;
  if (value.length > LONGEST_HEADER) {
    fail(`Plural-Forms in this header is longer than ${LONGEST_HEADER} characters.`, header);
  }
  return parsePluralForms(value);
}
