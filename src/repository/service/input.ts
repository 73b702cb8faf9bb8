import type { z } from 'zod';
import { isRecord } from '../../core/options.js';
import { safeParseAsync } from '../../validation/bounded/parse.js';
import { invalidFields, issuesOf } from '../errors.js';
import type { Fields } from '../table/layout.js';

/** `at` is its place in a list. */
export async function parseInput(
  schema: z.ZodType,
  input: unknown,
  ...at: number[]
): Promise<Fields> {
  const result = await safeParseAsync(schema, isRecord(input) ? offered(schema, input) : input);
  if (!result.success) throw invalidFields('INVALID_INPUT', 'input', issuesOf(result.error, ...at));
  return result.data as Fields;
}

/** Zod would read inherited fields too, and a loose object would let the input set any column. */
function offered(schema: z.core.$ZodType, input: Fields): Fields {
  const declared = isLoose(schema) ? declaredFields(schema) : undefined;
  const isOffered = (name: string) => !declared || Object.hasOwn(declared, name);
  return Object.fromEntries(Object.entries(input).filter(([name]) => isOffered(name)));
}

function isLoose(schema: z.core.$ZodType): boolean {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return isLoose(def.innerType);
  if (def.type === 'pipe') return isLoose(def.in);
  return def.type === 'object' && def.catchall?._zod.def.type === 'unknown';
}

/** Zod fills in defaults even under `.partial()`, and those would overwrite stored values. */
export async function parsePartialInput(schema: z.ZodType, input: unknown): Promise<Fields> {
  const parsed = await parseInput(schema, input);
  const declared = declaredFields(schema);
  const isGiven = (name: string) =>
    isRecord(input) && Object.hasOwn(input, name) && input[name] !== undefined;
  const isDerived = (name: string) => declared !== undefined && !Object.hasOwn(declared, name);
  return Object.fromEntries(
    Object.entries(parsed).filter(
      ([name, value]) => value !== undefined && (isGiven(name) || isDerived(name)),
    ),
  );
}

export function declaredFields(schema: z.core.$ZodType): object | undefined {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return declaredFields(def.innerType);
  if (def.type !== 'pipe') return def.type === 'object' ? def.shape : undefined;
  const [first, second] = [declaredFields(def.in), declaredFields(def.out)];
  return (first ?? second) && { ...first, ...second };
}
