import * as z from 'zod';
import { Warnings } from '../../log/warnings.js';
import { MOST_HELD } from './allowance.js';
import { sizeOf } from './size.js';
import { bounded } from './stand-ins.js';

type Schema = z.core.$ZodType;
type Options = z.core.ParseContext<z.core.$ZodIssue>;

/** Input of up to this many values has few enough issues for zod to collect them all. */
const SMALL_INPUT = 1000;

let isSupported: boolean | undefined;

/** zod's `safeParse`, except that it stops collecting issues long before they fill the heap. */
export function safeParse<Given extends Schema>(schema: Given, input: unknown, options?: Options) {
  return z.safeParse(schemaFor(schema, input), input, options);
}

export function safeParseAsync<Given extends Schema>(
  schema: Given,
  input: unknown,
  options?: Options,
) {
  return z.safeParseAsync(schemaFor(schema, input), input, options);
}

function schemaFor<Given extends Schema>(schema: Given, input: unknown): Given {
  if (sizeOf(input, SMALL_INPUT) <= SMALL_INPUT) return schema;
  isSupported ??= worksWithThisZod();
  return isSupported ? bounded(schema) : schema;
}

/** The stand-ins rest on zod's private parts, so they are tried once before any input meets them. */
function worksWithThisZod(): boolean {
  let err: unknown;
  try {
    let checked = 0;
    const item = z
      .string()
      .trim()
      .refine((text) => ++checked > 0 && text !== '');
    const schema = bounded(z.object({ list: z.array(item).optional() }));
    const good = z.safeParse(schema, { list: [' a '] }).data;
    const bad = z.safeParse(schema, { list: Array(2 * MOST_HELD).fill('') }).error?.issues ?? [];
    const isCut = checked < 2 * MOST_HELD && bad[1]?.path.join() === 'list,1';
    if (good?.list?.join() === 'a' && isCut) return true;
  } catch (error) {
    err = error;
  }
  new Warnings('plinthkit.validation').warn(
    undefined,
    'With this version of zod, all issues of a large input are collected, which can exhaust the ' +
      'heap. Limit the size of request bodies, and update plinthkit',
    { err },
  );
  return false;
}
