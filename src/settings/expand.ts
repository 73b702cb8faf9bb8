import { isPasswordHash, mayShowName } from './references.js';
import { MAX_BYTES } from './variables.js';

const TOKEN = /[\\$]\$|\$\{(?:([A-Za-z_][\w.]*)(\}|:?[-+?]))?|\$([A-Za-z_]\w*)/g;
const MAX_NESTING = 32;
const KEEP_DOLLAR = 'put the value in single quotes to keep it as text';

export interface Scope {
  /** The text may be a password, so what follows a `$` may be a part of it. */
  readonly secret: boolean;
  /** The text of another variable, with its own references replaced. */
  read(name: string): string | undefined;
  /** The error for a problem in this text. */
  refuse(problem: string): Error;
}

/** Replaces references as Docker Compose does. What a reference gives is not searched again. */
export function expand(text: string, scope: Scope, nesting = 0): string {
  if (isPasswordHash(text)) return text;
  if (nesting > MAX_NESTING) throw scope.refuse(`nests more than ${MAX_NESTING} defaults`);
  const tokens = new RegExp(TOKEN);
  let result = '';
  let done = 0;
  for (let token = tokens.exec(text); token; token = tokens.exec(text)) {
    const { 0: whole, 1: braced, 2: operator, 3: bare, index } = token;
    result += text.slice(done, index);
    if (bare) {
      result += required(bare, scope, () => mayShowName(text, index, bare, scope.secret));
    } else if (!whole.startsWith('${')) {
      result += '$';
    } else if (!braced || !operator) {
      throw scope.refuse(
        `has a \${ that does not start \${NAME} or \${NAME:-default}; ${KEEP_DOLLAR}`,
      );
    } else if (operator === '}') {
      result += required(braced, scope, () => true);
    } else {
      const end = closingBrace(text, tokens.lastIndex, scope);
      result += choose(braced, operator, text.slice(tokens.lastIndex, end), scope, nesting);
      tokens.lastIndex = end + 1;
    }
    done = tokens.lastIndex;
    if (result.length > MAX_BYTES) break;
  }
  result += text.slice(done);
  if (result.length <= MAX_BYTES) return result;
  throw scope.refuse(`expands to more than the limit of ${MAX_BYTES} characters`);
}

function required(name: string, scope: Scope, mayBeShown: () => boolean): string {
  const text = scope.read(name);
  if (text !== undefined) return text;
  throw scope.refuse(
    mayBeShown()
      ? `refers to ${name}, which is not set; set it, give a default as in \${NAME:-default}, or ${KEEP_DOLLAR}`
      : `has a $ before a name that is not set; set that variable, or ${KEEP_DOLLAR}`,
  );
}

/** With a colon, an operator takes an empty variable for one that is not set. */
function choose(
  name: string,
  operator: string,
  word: string,
  scope: Scope,
  nesting: number,
): string {
  const text = scope.read(name);
  const isSet = text !== undefined && (text !== '' || !operator.startsWith(':'));
  if (operator.endsWith('+')) return isSet ? expand(word, scope, nesting + 1) : '';
  if (isSet) return text;
  if (operator.endsWith('-')) return expand(word, scope, nesting + 1);
  // The message is not expanded, since it could then show a secret.
  const state = text === undefined ? 'not set' : 'empty';
  throw scope.refuse(`needs ${name}, which is ${state}${word && ` (${word})`}`);
}

function closingBrace(text: string, start: number, scope: Scope): number {
  for (let index = start, open = 1; index < text.length; index++) {
    if (text[index] === '{') open++;
    if (text[index] === '}' && --open === 0) return index;
  }
  throw scope.refuse(`has a \${ that is not closed; add the }, or ${KEEP_DOLLAR}`);
}
