import { invalidCatalog, positionIn, quoted } from './errors.js';
import type { Field } from './nested.js';

/** One `replace` over millions of matches would fill the heap. */
const LONGEST_PIECE = 64 * 1024;
const LITERAL = /null|true|false|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/**
 * The fields of a JSON file, read as they are asked for: take all of a field's own fields before
 * the next one. `JSON.parse` does not always give a position and hides a key that is there twice,
 * and a syntax tree takes 30 times the file's size in memory.
 */
export function* jsonFields(text: string, file: string): Generator<Field> {
  let at = 0;

  function fail(problem: string, index = at): never {
    throw invalidCatalog(file, problem, positionIn(text, index));
  }

  function unexpected(expected: string): never {
    const found = at < text.length ? quoted(text.charAt(at)) : 'the end of the file';
    const hint = text[at] === '/' ? ' JSON has no comments.' : '';
    return fail(`not valid JSON. Expected ${expected}, found ${found}.${hint}`);
  }

  function match(pattern: RegExp): boolean {
    pattern.lastIndex = at;
    if (!pattern.test(text)) return false;
    at = pattern.lastIndex;
    return true;
  }

  function skipSpace(): void {
    while (text[at] === ' ' || text[at] === '\n' || text[at] === '\t') at++;
  }

  function accept(character: string): boolean {
    skipSpace();
    return text[at] === character && ++at > 0;
  }

  /** Starts after the opening quote. */
  function readText(): string {
    let done = '';
    let start = at;
    while (text[at] !== '"') {
      if (at === text.length || text[at] === '\n') {
        fail('not valid JSON. A quote on this line is not closed.');
      }
      if (text[at] !== '\\') at++;
      else if (!match(ESCAPE)) fail('not valid JSON. This is not an escape. Write \\\\ for \\.');
      if (at - start < LONGEST_PIECE) continue;
      done += unescaped(text.slice(start, at));
      start = at;
    }
    return done + unescaped(text.slice(start, at++));
  }

  function readField(name: string, start: number): Field {
    const field = (value: Field['value'], needsI18next: boolean): Field => ({
      name,
      value,
      needsI18next,
      fail: (problem) => fail(problem, start),
    });
    if (accept('"')) return field(readText(), false);
    if (accept('{')) return field(readFields('}'), false);
    if (accept('[')) return field(readFields(']'), true);
    const first = at;
    if (!match(LITERAL)) unexpected('a text in double quotes');
    const value = JSON.parse(text.slice(first, at));
    return value === null ? field(null, false) : field(String(value), true);
  }

  function readName(): string {
    if (!accept('"')) unexpected('a key in double quotes');
    const name = readText();
    return accept(':') ? name : unexpected('":"');
  }

  function* readFields(closer: string): Generator<Field> {
    if (accept(closer)) return;
    for (let index = 0; ; index++) {
      const start = at;
      const name = closer === ']' ? String(index) : readName();
      yield readField(name, start);
      if (accept(closer)) return;
      if (!accept(',')) unexpected(`"," or "${closer}"`);
      if (accept(closer)) fail(`not valid JSON. Remove the comma before "${closer}".`, at - 1);
    }
  }

  if (!accept('{')) {
    if (text[at] === '/') unexpected('an object');
    fail('expected an object of texts, which starts with "{".');
  }
  yield* readFields('}');
  skipSpace();
  if (at < text.length) unexpected('nothing more');
}

function unescaped(written: string): string {
  if (!written.includes('\\')) return written;
  // A tab that was typed into a text has only one meaning.
  const strict = written.replace(/[^ -\uffff]/g, (control) => JSON.stringify(control).slice(1, -1));
  return JSON.parse(`"${strict}"`);
}
