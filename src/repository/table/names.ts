import { OptionError } from '../../core/errors.js';
import { refuse } from '../../core/options.js';

/** PostgreSQL silently cuts a longer name. */
const LONGEST = 63;

/** kysely reads dots and spaces as syntax. */
const isName = (name: string) =>
  /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(name) && Buffer.byteLength(name) <= LONGEST;

/** With or without a schema before it. */
export function isQualifiedName(name: unknown): name is string {
  const parts = typeof name === 'string' ? name.split('.') : [''];
  return parts.length <= 2 && parts.every(isName);
}

function checkNotInherited(name: string, option: string): string {
  if (name in Object.prototype) throw new OptionError(option, 'every object inherits that name');
  return name;
}

export function checkName(name: unknown, option: string): string {
  if (typeof name === 'string' && isName(name)) return checkNotInherited(name, option);
  return refuse(option, 'a name of letters, digits and underscores, of at most 63 bytes', name);
}

export function checkTableName(name: unknown): string {
  if (isQualifiedName(name)) return checkNotInherited(name, 'name');
  return refuse('name', "a name such as 'orders' or 'billing.orders', of at most 63 bytes", name);
}

/** A column that exists already may have spaces or signs in its name. */
export function checkColumnName(name: unknown, option: string): string {
  const isValid = typeof name === 'string' && /^[^.\p{C}]+$/u.test(name);
  if (isValid && Buffer.byteLength(name) <= LONGEST) return checkNotInherited(name, option);
  return refuse(option, 'a column name without a dot, of at most 63 bytes', name);
}

export const quoteName = (...parts: string[]): string =>
  parts.map((part) => `"${part.replaceAll('"', '""')}"`).join('.');

/** As kysely's CamelCasePlugin has it: `userID` is `user_id`, and `line1` stays. */
export const snakeCase = (name: string): string =>
  name.replace(/(?<=[^\p{Lu}])\p{Lu}/gu, '_$&').toLowerCase();

type IsUpper<Letter extends string> = Letter extends Lowercase<Letter> ? false : true;

export type SnakeCase<
  Name extends string,
  Done extends string = '',
  AfterUpper = true,
> = Name extends `${infer First}${infer Rest}`
  ? SnakeCase<
      Rest,
      `${Done}${[IsUpper<First>, AfterUpper] extends [true, false] ? '_' : ''}${Lowercase<First>}`,
      IsUpper<First>
    >
  : Done;
