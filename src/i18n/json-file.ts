import { type DocumentNode, type ObjectNode, parse } from '@humanwhocodes/momoa';
import { invalidCatalog, type Position } from './errors.js';
import type { Messages } from './messages.js';
import { addFields, type Field } from './nested.js';

export function addJson(messages: Messages, locale: string, text: string, file: string): void {
  const { body } = parseDocument(text, file);
  if (body.type !== 'Object') {
    throw invalidCatalog(file, 'expected an object of texts.', positionOf(body.loc.start));
  }
  addFields(messages, locale, fieldsOf(body, file));
}

/** `JSON.parse` does not always give a position, and hides a key that is there twice. */
function parseDocument(text: string, file: string): DocumentNode {
  const unclosed = unclosedText(text);
  try {
    const document = parse(text);
    if (!unclosed) return document;
  } catch (error) {
    if (error instanceof RangeError) throw invalidCatalog(file, 'it is nested too deeply.');
    const failure = error as Error & Position;
    if (!unclosed || failure.line < unclosed.line) {
      const reason = failure.message
        .replace(/\s*\(\d+:\d+\)$/, '')
        .replace('token RBrace', "'}', perhaps after a comma,");
      throw invalidCatalog(file, `not valid JSON. ${reason}`, positionOf(failure));
    }
  }
  throw invalidCatalog(file, 'not valid JSON. A quote on this line is not closed.', unclosed);
}

/** The parser lets a text run over the end of its line, and then blames a later one. */
function unclosedText(text: string): Position | undefined {
  for (const [index, line] of text.split('\n').entries()) {
    const quotes = line.replace(/\\./g, '').split('"').length - 1;
    if (quotes % 2 === 1) return { line: index + 1, column: line.length + 1 };
  }
  return undefined;
}

function fieldsOf(object: ObjectNode, file: string): Field[] {
  return object.members.map(({ name, value, loc }) => {
    const field = {
      name: name.type === 'String' ? name.value : name.name,
      fail(problem: string): never {
        throw invalidCatalog(file, problem, positionOf(loc.start));
      },
    };
    if (value.type === 'Object') return { ...field, value: () => fieldsOf(value, file) };
    if (value.type === 'String') return { ...field, value: value.value };
    return { ...field, value: value.type === 'Null' ? null : undefined };
  });
}

const positionOf = ({ line, column }: Position): Position => ({ line, column });
