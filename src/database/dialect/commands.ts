// A dialect does not tell the state of its transaction, so the kit follows it by reading the SQL.
import type { Statement } from '../driver/statement.js';

export interface Grammar {
  /** Matches each literal and quoted name, and each comment in a group of that name. */
  readonly opaque: RegExp;
  /** The commands before which the engine commits by itself. */
  readonly commitsFirst?: RegExp;
  /** The commands that may end a transaction without their text showing it. */
  readonly mayCommit?: RegExp;
}

export interface Effects {
  /** What its last command about the transaction does, if it has one. */
  readonly transaction: 'begins' | 'ends' | undefined;
  readonly commitsFirst: boolean;
  readonly mayCommit: boolean;
  /** It may leave a transaction open that `transaction` does not show, also by failing halfway. */
  readonly mayOpen: boolean;
  /** It starts with a rollback, whole or to a savepoint, which a failed transaction still takes. */
  readonly recovers: boolean;
  readonly writes: boolean;
}

export const STANDARD_GRAMMAR: Grammar = {
  opaque: /(?<comment>--[^\n]*|\/\*.*?(?:\*\/|$))|'[^']*'?|"[^"]*"?|`[^`]*`?|\[[^\]]*\]/gs,
};

const NONE = {
  transaction: undefined,
  commitsFirst: false,
  mayCommit: false,
  mayOpen: false,
  recovers: false,
};
export const READ: Effects = { ...NONE, writes: false };
const WRITE: Effects = { ...NONE, writes: true };

const WRITE_NODE = /^(?:Insert|Update|Delete|Merge)QueryNode$/;
const BEGINS =
  /^(?:begin(?:$|\s+(?:work|tran|transaction|deferred|immediate|exclusive|isolation|read|deferrable|not deferrable)\b)|start transaction\b|xa (?:start|begin)\b)|^(?:commit|rollback|end|abort)\b.*\band chain\b/;
const ENDS =
  /^(?:commit\b|abort\b|end(?: work| transaction)?$|prepare transaction\b|xa (?:commit|rollback)\b|rollback\b(?!(?: work| transaction)? to\b))/;
/** On SQLite, it begins a transaction if there is none. */
const SAVEPOINT = /^savepoint\b/;
const ROLLS_BACK = /^(?:rollback|abort)\b/;
/** Stored code, whose inner commands do not run now or are the server's to judge. */
const BLOCK =
  /^(?:(?:create|alter)\b[^(]*?\b(?:trigger|procedure|function|event)\b|begin not atomic\b)/;
const BLOCK_END = /^end(?: (?!if$|loop$|while$|case$|repeat$)\w+)?$/;
const READS =
  /^[( ]*(?:select|with|values|table|show|explain|describe|desc|set|savepoint|release|rollback)\b|^pragma [\w.]+(?:$|(?<=_info|_xinfo|_list|_check) ?\()/;
/** `insert(` and `replace(` are functions. */
const HIDDEN_WRITE = /(?<!\bfor |\.)\b(?:insert|update|delete|merge|replace|into(?! ?@))\b(?! ?\()/;

export function effectsOf({ sql, query }: Statement, grammar: Grammar): Effects {
  if (query && WRITE_NODE.test(query.kind)) return WRITE;
  if (query?.kind === 'SelectQueryNode' && sql.startsWith('select')) return READ;
  const commands = commandsIn(sql, grammar);
  const some = (pattern: RegExp | undefined) => commands.some((command) => pattern?.test(command));
  const last = commands.findLast((command) => BEGINS.test(command) || ENDS.test(command));
  const mayCommit = last === undefined && some(grammar.mayCommit);
  return {
    transaction: last === undefined ? undefined : BEGINS.test(last) ? 'begins' : 'ends',
    commitsFirst: some(grammar.commitsFirst),
    mayCommit,
    mayOpen: mayCommit || some(SAVEPOINT) || (commands.length > 1 && some(BEGINS)),
    recovers: ROLLS_BACK.test(commands[0] ?? ''),
    writes: commands.some(writes),
  };
}

function writes(command: string): boolean {
  if (BEGINS.test(command) || ENDS.test(command)) return false;
  return !READS.test(command) || HIDDEN_WRITE.test(command);
}

/** In lower case and with single spaces, without comments and quoted text. */
function commandsIn(sql: string, { opaque }: Grammar): string[] {
  const code = sql.replace(opaque, (_token, comment) => (comment ? ' ' : " '' "));
  const parts = code.toLowerCase().replace(/\s+/g, ' ').split(';');
  const commands = parts.map((part) => part.trim()).filter(Boolean);
  const start = commands.findIndex((command) => BLOCK.test(command) && /\bbegin\b/.test(command));
  if (start < 0) return commands;
  const end = commands.findLastIndex((command) => BLOCK_END.test(command));
  return commands.filter((_, index) => index <= start || index > end);
}
