import type { z } from 'zod';
import { brand } from '../../core/copies.js';
import { OptionError } from '../../core/errors.js';
import { mergeSettings, type Rule, rule } from '../../core/options.js';

export interface MethodOptions {
  /** The function's `length`, which stops at the first default or rest parameter. Default: any. */
  arity?: number | { min?: number; max?: number } | undefined;
  /** Whether it must be declared `async`, or must not be. Default: either will do. */
  async?: boolean | undefined;
}

type Arity = { min: number; max: number };
type MethodSettings = { arity: Arity; async: boolean | undefined };

export class Method<Signature = unknown> {
  /** Only carries the type. */
  declare readonly signature: Signature;

  constructor(readonly settings: MethodSettings) {
    Object.freeze(this);
  }
}
brand(Method, 'Method');

export class Getter<Schema extends z.ZodType = z.ZodType> {
  constructor(readonly getterSchema: Schema) {
    Object.freeze(this);
  }
}
brand(Getter, 'Getter');

/** A bare schema is a property, whether a field or a getter holds it. */
export type Member = Method | Getter | z.ZodType;

const ANY_ARITY: Arity = { min: 0, max: Infinity };
const count = rule.integer();
const range = rule.group({ min: count, max: count }, ANY_ARITY);

const arity: Rule<Arity> = (given, option) => {
  const exact = typeof given === 'number' && count(given, option);
  const wanted = range(exact === false ? given : { min: exact, max: exact }, option);
  if (wanted.min > wanted.max) throw new OptionError(option, 'min is more than max');
  return wanted;
};

export const memberRule: Rule<Member> = (given, option) =>
  given instanceof Method || given instanceof Getter
    ? given
    : rule.withMethods<z.ZodType>('method(), getter() or a zod schema', 'safeParse')(given, option);

/** Declares a method of a protocol. `Signature` only types it, and is not checked at run time. */
export function method<
  Signature extends (...args: never[]) => unknown = (...args: unknown[]) => unknown,
>(options?: MethodOptions): Method<NoInfer<Signature>> {
  const rules = { arity, async: rule.optional(rule.boolean) };
  const defaults: MethodSettings = { arity: ANY_ARITY, async: undefined };
  return new Method(mergeSettings<MethodSettings>(rules, defaults, options));
}

/** A property of a protocol that must be a getter, so that a class can be checked for it. */
export function getter<Schema extends z.ZodType>(schema: Schema): Getter<Schema> {
  return new Getter(rule.withMethods<Schema>('a zod schema', 'safeParse')(schema, 'schema'));
}
