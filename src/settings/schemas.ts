import * as z from 'zod';
import type { Duration } from '../core/duration.js';
import { rule } from '../core/options.js';
import { DURATION_REFUSALS, readDuration } from './duration-text.js';
import { Secret } from './secret.js';

export type Schema = z.core.$ZodType;

/** A schema whose default is written as its input, and converted like a value that was set. */
export type ConvertingSchema<Output, Input> = {
  default(value: Input | (() => Input)): z.ZodPrefault<z.ZodType<Output, Input>>;
} & z.ZodType<Output, Input>;

/** The shapes of `1m30s`, `5 min` and `PT5M`. Loading checks the rest. */
type WiderDuration = `${0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9 | 'P'}${string}`;

/** An absent secret stays `undefined` or `null`, so that `if (settings.TOKEN)` tells the truth. */
type Hidden<Value> = Secret<NonNullable<Value>> | Extract<Value, null | undefined>;

export const schemaRule = rule.check<Schema>(
  'a zod 4 schema',
  (given) => typeof (given as Schema | null)?._zod?.def?.type === 'string',
);

/** A kind of pipe. Unlike a mark on one instance, it survives `.describe()` and `.refine()`. */
function definePipe(trait: string) {
  const pipe: z.core.$constructor<z.ZodPipe> = z.ZodPipe;
  return z.core.$constructor<z.ZodPipe>(trait, (schema, def) => {
    pipe.init(schema, def);
    // zod returns a default as it is, which would leave a secret bare and '30s' as text.
    const value = (fallback: unknown) =>
      z.prefault(schema, () => {
        const given = typeof fallback === 'function' ? fallback() : fallback;
        return given instanceof Secret ? given.reveal() : given;
      });
    Object.defineProperty(schema, 'default', { value, configurable: true, writable: true });
  });
}

const SecretPipe = definePipe('PlinthkitSecret');
const DurationPipe = definePipe('PlinthkitDuration');

export const isSecret = (schema: Schema): boolean => schema._zod.traits.has('PlinthkitSecret');
export const isDuration = (schema: Schema): boolean => schema._zod.traits.has('PlinthkitDuration');

/**
 * Declares a secret setting: validates it with `schema`, and wraps the result in a `Secret`. An
 * optional secret that is not set stays `undefined`. Put `.default()` directly after `secret()`,
 * because a default after `.optional()` or `.nullable()` is not wrapped.
 *
 * @example
 * ```ts
 * import { AppSettings, secret } from 'plinthkit/settings';
 * import * as z from 'zod';
 *
 * const settings = new AppSettings({ API_TOKEN: secret(z.string().min(20)) }).load();
 * const token = settings.API_TOKEN.reveal();
 * ```
 * @throws `OptionError` with `INVALID_OPTION` when `schema` is not a zod 4 schema.
 */
export function secret<Inner extends Schema>(
  schema: Inner,
): ConvertingSchema<Hidden<z.output<Inner>>, z.input<Inner>> {
  const hide = (value: unknown) =>
    value == null || value instanceof Secret ? value : new Secret(value);
  const inner = schemaRule(schema, 'schema');
  return new SecretPipe({ type: 'pipe', in: inner, out: z.transform(hide) }) as never;
}

/**
 * Declares a duration setting. It takes milliseconds or text such as `30s`, `1m30s`, `5 min` or
 * `PT5M`, and gives milliseconds. It refuses months, years and `5M`, which could mean minutes or
 * months.
 *
 * @example
 * ```ts
 * import { AppSettings, duration } from 'plinthkit/settings';
 *
 * const settings = new AppSettings({ TIMEOUT: duration().default('30s') }).load();
 * console.log(settings.TIMEOUT); // 30000
 * ```
 */
export function duration(): ConvertingSchema<number, Duration | WiderDuration> {
  const toMilliseconds = z.transform((input, context) => {
    const read = readDuration(input);
    if (typeof read === 'number') return read;
    context.issues.push({ code: 'custom', input, message: DURATION_REFUSALS[read] });
    return z.NEVER;
  });
  const input = z.union([z.number(), z.string()], DURATION_REFUSALS.unknown);
  return new DurationPipe({ type: 'pipe', in: input, out: toMilliseconds }) as never;
}
