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
  if (!text.trim()) throw invalidCatalog(file, 'the file is empty. An empty catalog is {}.');
  try {
    return parse(text);
  } catch (error) {
    if (error instanceof RangeError) throw invalidCatalog(file, 'it is nested too deeply.');
    const failure = error as Error & Position;
    const reason = failure.message.replace(/\s*\(\d+:\d+\)$/, '');
    throw invalidCatalog(file, `not valid JSON. ${reason}`, positionOf(failure));
  }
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
