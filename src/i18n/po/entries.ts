import { invalidCatalog, type Position } from '../errors.js';
import { legacyCharset } from './charset.js';
import { readStrings, skipSpace } from './strings.js';

export interface Entry {
  readonly at: Position;
  readonly fuzzy: boolean;
  /** The texts by keyword, such as `msgid` or `msgstr[1]`. */
  readonly texts: Map<string, string>;
}

const KEYWORD = /^(?:msgctxt|msgid_plural|msgid|msgstr(?:\s*\[\s*\d+\s*\])?)(?![\w[])/;
const FUZZY = /^#,(?:.*,)?\s*fuzzy\s*(?:,|$)/;
const STARTS = ['msgid', 'msgctxt'];

/** The keywords that may follow `keyword`. An entry is complete where another may start. */
function successors(keyword: string | undefined): string[] {
  if (keyword === undefined || keyword === 'msgstr') return STARTS;
  if (keyword === 'msgctxt') return ['msgid'];
  if (keyword === 'msgid') return ['msgstr', 'msgid_plural'];
  if (keyword === 'msgid_plural') return ['msgstr[0]'];
  return [`msgstr[${Number(keyword.slice('msgstr['.length, -1)) + 1}]`, ...STARTS];
}

const isComplete = (keyword: string | undefined) => keyword?.startsWith('msgstr') ?? true;

/** The entries of a `.po` file, without the obsolete ones. */
export function parseEntries(text: string, file: string): Entry[] {
  const charset = legacyCharset(text) ?? 'UTF-8';
  const entries: Entry[] = [];
  let keyword: string | undefined;
  let fuzzy = false;

  for (const [index, line] of text.split('\n').entries()) {
    const fail = (problem: string, at: number): never => {
      throw invalidCatalog(file, problem, { line: index + 1, column: at + 1 });
    };
    let start = skipSpace(line, 0);
    const content = line.slice(start);
    if (content === '') continue;
    if (content.startsWith('#')) {
      // The flags above an obsolete entry are its own, not the next entry's.
      fuzzy = !content.startsWith('#~') && (fuzzy || FUZZY.test(content));
      if (isComplete(keyword)) keyword = undefined;
      continue;
    }
    if (keyword === undefined || !content.startsWith('"')) {
      const written = KEYWORD.exec(content)?.[0] ?? '';
      const found = written.replace(/\s/g, '');
      const expected = successors(keyword);
      if (!expected.includes(found)) fail(`expected ${expected.join(' or ')}.`, start);
      if (isComplete(keyword) && STARTS.includes(found)) {
        entries.push({ at: { line: index + 1, column: start + 1 }, fuzzy, texts: new Map() });
        fuzzy = false;
      }
      keyword = found;
      start = skipSpace(line, start + written.length);
    }
    const { texts } = entries.at(-1) as Entry;
    texts.set(keyword, (texts.get(keyword) ?? '') + readStrings(line, start, charset, fail));
  }

  if (!isComplete(keyword)) {
    throw invalidCatalog(file, 'the file ends before this entry has a msgstr.', entries.at(-1)?.at);
  }
  return entries;
}
