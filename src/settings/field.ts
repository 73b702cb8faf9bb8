import * as z from 'zod';
import { isError } from '../core/errors.js';
import { isSecretName } from '../log/secret-names.js';
import { REDACTED, redactText } from '../log/secrets.js';
import { convert } from './convert.js';
import { DURATION_REFUSALS } from './duration-text.js';
import { definitionOf, holdsSecret, inputWhenUnset, partsOf } from './introspect.js';
import { Mismatch } from './scalars.js';
import type { Schema } from './schemas.js';

/** This many characters in a row from a secret count as quoting it. */
const QUOTED_RUN = 4;
const WITHHELD = 'is not valid (the message is withheld, since it quotes the value)';

export type FieldResult = { value: unknown } | { problems: string[]; unset?: true };

interface Complaint {
  path: readonly PropertyKey[];
  message: string;
  /** Known not to hold any of the input. */
  safe: boolean;
}

export function isSecretField(name: string, schema: Schema): boolean {
  return holdsSecret(schema) || isSecretName(name);
}

/** Converts and validates one variable. Blank text counts as none. No problem quotes a secret. */
export function readField(schema: Schema, text: string | undefined, secret: boolean): FieldResult {
  if (text?.trim()) {
    const result = validate(schema, () => convert(schema, text));
    return Array.isArray(result) ? { problems: explain(result, schema, text, secret) } : result;
  }
  const required = text === undefined ? 'is required, but not set' : 'is required, but blank';
  const fallback = inputWhenUnset(schema);
  if (!fallback) return { problems: [required], unset: true };
  const result = validate(schema, () => fallback.input);
  if (!Array.isArray(result)) return result;
  // The default may be a secret too, and there is no text to compare a message with.
  const reasons = result.filter(({ safe }) => safe || !secret).map(({ message }) => message);
  const problem = [`${required}, and has no valid default`, ...reasons].join(': ');
  return { problems: [redactText(problem)], unset: true };
}

function validate(schema: Schema, input: () => unknown): { value: unknown } | Complaint[] {
  // zod asks for a message only where the user gave none, which tells the two apart.
  const builtIn = new Set<string | undefined>(Object.values(DURATION_REFUSALS));
  const error: z.core.$ZodErrorMap = (issue) => {
    const worded = z.locales.en().localeError(issue);
    const message = typeof worded === 'string' ? worded : worded?.message;
    if (issue.code !== 'unrecognized_keys') builtIn.add(message);
    return message;
  };
  try {
    const result = z.safeParse(schema, input(), { error });
    if (result.success) return { value: result.data };
    return result.error.issues.map(({ path, message }) => ({
      path,
      message,
      safe: builtIn.has(message),
    }));
  } catch (thrown) {
    if (thrown instanceof z.core.$ZodAsyncError) {
      return [{ path: [], message: 'has an async schema, but load() is synchronous', safe: true }];
    }
    // A transform such as JSON.parse threw. Its error holds the input, so it is not kept as a cause.
    const message = isError(thrown) ? thrown.message : String(thrown);
    return [{ path: [], message, safe: thrown instanceof Mismatch }];
  }
}

function explain(complaints: Complaint[], schema: Schema, text: string, secret: boolean): string[] {
  const sensitive = secret || redactText(text) !== text;
  const declaredKeys = partsOf(schema)
    .map(definitionOf)
    .flatMap((def) => (def.type === 'object' ? Object.keys(def.shape) : []));
  return complaints.map(({ path, message, safe }) => {
    const keys = path.map((key) =>
      sensitive && typeof key === 'string' && !declaredKeys.includes(key) ? REDACTED : String(key),
    );
    const shown = sensitive && !safe && quotes(message, text) ? WITHHELD : message;
    return redactText(keys.length > 0 ? `at ${keys.join('.')}, ${shown}` : shown);
  });
}

/** Looks for any part of the text, since a message may show it trimmed, cut or in another case. */
function quotes(message: string, text: string): boolean {
  const said = message.toLowerCase();
  const value = text.trim().toLowerCase();
  const run = Math.min(QUOTED_RUN, value.length);
  for (let start = 0; start + run <= value.length; start++) {
    if (said.includes(value.slice(start, start + run))) return true;
  }
  return false;
}
