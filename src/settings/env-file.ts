import dotenv from 'dotenv';

const ASSIGNMENT = /^(?:export\s+)?([\w.-]+)(?:\s*=|:(?=\s|$))/;
/** What dotenv takes for a quoted value, up to the end of its last line. */
const QUOTED = /('(?:\\'|[^'])*'|"(?:\\"|[^"])*"|`(?:\\`|[^`])*`)[^\S\n]*(?:#[^\n]*)?(?=\n|$)/y;
const ESCAPE_IN_WINDOWS_PATH = /^"[a-z]:(?=\\).*\\[nr]/i;
/** dotenv removes only the outermost quotes, so `"a","b"` gives `a","b`. */
const QUOTED_PARTS = /^(?:"[^"]*(?<![\s\\])"[\s,;]|'[^']*(?<![\s\\])'[\s,;]|""|'')/;
const QUOTINGS = { "'": 'single', '"': 'double', '`': 'backtick' } as const;

export interface Assignment {
  readonly key: string;
  readonly text: string;
  readonly line: number;
  readonly form: 'bare' | 'single' | 'double' | 'backtick';
  /** The line has a doubt of its own already. */
  readonly doubted: boolean;
}

/** Something that was probably not read as its writer meant. It never holds a value. */
export interface Doubt {
  readonly line: number;
  readonly key?: string;
  readonly message: string;
}

/**
 * Finds where each assignment starts and ends, and has dotenv read its value. dotenv alone knows
 * no line numbers and skips what it cannot read in silence.
 */
export function parseEnvFile(content: string): { assignments: Assignment[]; doubts: Doubt[] } {
  const assignments: Assignment[] = [];
  const doubts: Doubt[] = [];
  let next = 0;
  let quotedUntil = 0;
  for (const [index, row] of content.split('\n').entries()) {
    const line = index + 1;
    const start = next;
    next += row.length + 1;
    const statement = row.trimStart();
    if (start < quotedUntil || statement === '' || statement.startsWith('#')) continue;

    const [head, key] = ASSIGNMENT.exec(statement) ?? [];
    if (head === undefined || key === undefined) {
      doubts.push({ line, message: 'this line is not an assignment, and is ignored' });
      continue;
    }
    const rest = statement.slice(head.length);
    QUOTED.lastIndex = start + row.length - rest.trimStart().length;
    const quoted = QUOTED.exec(content)?.[1];
    if (quoted) quotedUntil = QUOTED.lastIndex;

    const doubt = quoted ? doubtAboutQuoted(quoted) : doubtAboutBare(rest);
    if (doubt) doubts.push({ line, key, message: `the value of ${key} ${doubt}` });
    const { VALUE: text = '' } = dotenv.parse(`VALUE=${quoted ?? rest.trim()}`);
    const form = quoted ? QUOTINGS[quoted[0] as keyof typeof QUOTINGS] : 'bare';
    assignments.push({ key, text, line, form, doubted: doubt !== undefined });
  }
  return { assignments, doubts };
}

function doubtAboutQuoted(value: string): string | undefined {
  if (!ESCAPE_IN_WINDOWS_PATH.test(value)) return undefined;
  return 'is a path in double quotes, where \\n and \\r become line breaks; use single quotes';
}

function doubtAboutBare(rest: string): string | undefined {
  const hash = rest.indexOf('#');
  if (hash === 0 || (hash > 0 && rest[hash - 1]?.trim())) {
    return 'is cut short by an unquoted #; put the value in quotes';
  }
  const value = (hash === -1 ? rest : rest.slice(0, hash)).trim();
  if (/^[“‘„]/.test(value))
    return 'starts with a typographic quote, which is read as part of it; use straight quotes';
  const keep = `put the whole value in ${value[0] === "'" ? 'double' : 'single'} quotes to keep it`;
  if (/^['"`]/.test(value) && (value.length === 1 || value[0] !== value.at(-1))) {
    return `opens a quote that does not close at its end, so the quote is read as part of it; close it, or ${keep}`;
  }
  if (QUOTED_PARTS.test(value)) {
    return `has several quoted parts, whose inner quotes are read as part of it; remove them, or ${keep}`;
  }
  return undefined;
}
