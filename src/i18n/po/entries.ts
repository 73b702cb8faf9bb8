import { invalidCatalog, positionIn } from '../errors.js';
import { legacyCharset } from './charset.js';
import type { PoRecord } from './record.js';
import { matchAt, skipSpace, stringReader } from './strings.js';

export interface Entry extends PoRecord {
  /** Its index in the file's text. */
  readonly start: number;
  readonly fuzzy: boolean;
  readonly context: string | undefined;
}

const KEYWORD = /(?:domain|msgctxt|msgid_plural|msgid|msgstr(?:\s*\[\s*(\d+)\s*\])?)(?![\w[])/y;
const COMMENT = /#[^\n]*/y;
const FUZZY = /^#[,!](?:.*[\s,])?fuzzy(?:[\s,]|$)/;

/** The entries of a `.po` file, one at a time, without the obsolete ones. */
export function* parseEntries(text: string, file: string): Generator<Entry> {
  const fail = (problem: string, index: number): never => {
    throw invalidCatalog(file, problem, positionIn(text, index));
  };
  const readStrings = stringReader(text, legacyCharset(text) ?? 'UTF-8', fail);
  let at = skipSpace(text, 0);
  let start = at;
  let fuzzy = false;

  function skipComments(): void {
    while (text[at] === '#') {
      const [comment = ''] = matchAt(COMMENT, text, at) ?? [];
      // The flags above an obsolete entry are its own, not the next entry's.
      fuzzy = !/^#~\s*msg/.test(comment) && (fuzzy || FUZZY.test(comment));
      at = skipSpace(text, at + comment.length);
    }
  }

  /** The text after `keyword`, if that comes next. */
  function optional(keyword: string): string | undefined {
    skipComments();
    const [written, index] = matchAt(KEYWORD, text, at) ?? [''];
    if (keyword !== (index ? `msgstr[${Number(index)}]` : written)) return undefined;
    const { value, end } = readStrings(skipSpace(text, at + written.length));
    at = end;
    return value;
  }

  function expected(keywords: string): never {
    if (at === text.length) fail('the file ends before this entry has a msgstr.', start);
    const problem = 'expected text in double quotes. Inside it, write \\" for ".';
    return fail(
      /"[ \t]*$/.test(text.slice(Math.max(at - 9, 0), at)) ? problem : `expected ${keywords}.`,
      at,
    );
  }

  function pluralForms(): string[] {
    const forms = [optional('msgstr[0]') ?? expected('msgstr[0]')];
    for (;;) {
      const keyword = `msgstr[${forms.length}]`;
      const form = optional(keyword);
      if (form === undefined) return text.startsWith('msgstr', at) ? expected(keyword) : forms;
      forms.push(form);
    }
  }

  for (skipComments(); at < text.length; skipComments()) {
    if (optional('domain') !== undefined) continue;
    start = at;
    const isFuzzy: boolean = fuzzy;
    fuzzy = false;
    const context = optional('msgctxt');
    const singular = optional('msgid') ?? expected('msgid');
    const plural = optional('msgid_plural');
    const forms =
      plural === undefined
        ? [optional('msgstr') ?? expected('msgstr or msgid_plural')]
        : pluralForms();
    yield { start, fuzzy: isFuzzy, context, singular, plural, forms };
  }
}
