import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { parseDuration } from '../core/duration.js';
import { isSecretName } from '../log/secret-names.js';
import { redactText } from '../log/secrets.js';
import { LIST_FORMS } from './convert.js';
import { doubtAbout } from './doubts.js';
import { DURATION_FORMS } from './duration-text.js';
import { parseEnvFile } from './env-file.js';
import { readField } from './field.js';
import {
  definitionOf,
  holdsSecret,
  innerOf,
  inputWhenUnset,
  isAnyJson,
  layersOf,
} from './introspect.js';
import { describeChoices } from './scalars.js';
import { isDuration, type Schema } from './schemas.js';
import type { LoaderSettings, SettingsFields } from './settings.js';

const FORMS: Record<string, string> = {
  number: 'a number',
  bigint: 'a whole number',
  boolean: 'true or false',
  date: 'an ISO 8601 date',
  array: LIST_FORMS,
  set: LIST_FORMS,
  tuple: LIST_FORMS,
  object: 'a JSON object',
  record: 'a JSON object',
  map: 'a JSON object',
};

export function renderExample(fields: SettingsFields, settings: LoaderSettings): string {
  const { prefix, expand, secretFiles } = settings;
  const blocks = Object.entries(fields).map(([name, schema]) => {
    const description = layersOf(schema)
      .map((layer) => z.globalRegistry.get(layer)?.description)
      .find(Boolean);
    const need = inputWhenUnset(schema) ? 'Optional' : 'Required';
    const summary = `${need}${holdsSecret(schema) ? ' secret' : ''}: ${formOf(schema)}.`;
    const takesFile = secretFiles && holdsSecret(schema) && !Object.hasOwn(fields, `${name}_FILE`);
    const other = takesFile && `Or set ${prefix}${name}_FILE to the path of a file that holds it.`;
    const comments = [description, summary, other]
      .filter(Boolean)
      .join('\n')
      .split(/\r\n|[\r\n\u2028\u2029]/)
      .map((line) => `# ${line}`.trimEnd());
    return `${comments.join('\n')}\n${prefix}${name}=${defaultText(name, schema, expand)}\n`;
  });
  return blocks.join('\n');
}

function formOf(schema: Schema): string {
  if (isDuration(schema)) return DURATION_FORMS;
  const inner = innerOf(schema);
  if (inner) return formOf(inner);
  const def = definitionOf(schema);
  if (schema._zod.values) return describeChoices([...schema._zod.values]);
  if (isAnyJson(schema)) return 'JSON';
  if (def.type === 'union') return [...new Set(def.options.map(formOf))].join(', or ');
  if (def.type === 'string' && 'format' in def) return `text (${def.format})`;
  return FORMS[def.type] ?? 'text';
}

/** The default, if it is no secret and loads back as itself. A blank takes the default anyway. */
function defaultText(name: string, schema: Schema, expand: boolean): string {
  const layer = layersOf(schema)
    .map(definitionOf)
    .find((def) => def.type === 'default' || def.type === 'prefault');
  if (!layer || holdsSecret(schema)) return '';
  const faithful = spellings(name, layer).find((written) => {
    const { assignments, doubts } = parseEnvFile(`VALUE=${written}`);
    const [assignment] = assignments;
    if (!assignment || doubts.length > 0 || assignments.length > 1) return false;
    if (expand && assignment.form !== 'single' && written.includes('$')) return false;
    // A factory that gives a new value each time fails this too.
    const loaded = readField(schema, assignment.text, false);
    if (!('value' in loaded) || !isDeepStrictEqual(loaded, readField(schema, undefined, false))) {
      return false;
    }
    return !doubtAbout(assignment, { expand, secret: false, isKnown: () => true }, loaded);
  });
  return faithful ?? '';
}

function spellings(name: string, layer: { defaultValue: unknown }): string[] {
  try {
    const given = layer.defaultValue;
    const value = given instanceof Set ? [...given] : given;
    if (value === null || (isSecretName(name) && !isHarmless(value))) return [];
    const json = typeof value === 'object' ? JSON.stringify(value, bigintAsText) : String(value);
    if (redactText(json) !== json) return [];
    const texts = Array.isArray(value) ? [value.join(','), json] : [json];
    return texts.flatMap((text) => (/^[\w.,:/@+-]*$/.test(text) ? [text] : quotedForms(text)));
  } catch {
    // The factory needs something that only the running service has.
    return [];
  }
}

/** A backslash before the closing quote would let the value run on into the next lines. */
function quotedForms(text: string): string[] {
  const quotes = text.endsWith('\\') ? [] : ["'", '"', '`'];
  return quotes.filter((quote) => !text.includes(quote)).map((quote) => quote + text + quote);
}

/** `TOKEN_TTL` and `COOKIE_SECURE` have the names of secrets, and none of the content. */
function isHarmless(value: unknown): boolean {
  return typeof value === 'boolean' || parseDuration(value) !== undefined;
}

function bigintAsText(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}
