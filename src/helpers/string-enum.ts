import { describeValue, OptionError } from '../core/errors.js';
import { isRecord, mergeSettings, refuse, rule } from '../core/options.js';
import { CheckError } from './errors.js';

export interface EnumTools<Name, Value> {
  readonly names: readonly Name[];
  readonly values: readonly Value[];
  /** Whether the value is one of the enum's values. The comparison is case-sensitive. */
  has(value: unknown): value is Value;
  /** Returns the value if it is in the enum. Otherwise throws a `CheckError` with `NOT_IN_ENUM`. */
  validate(value: unknown): Value;
  /** Returns the value if it is in the enum. Otherwise returns the fallback, or `undefined`. */
  get(value: unknown): Value | undefined;
  get<const Fallback>(value: unknown, fallback: Fallback): Value | Fallback;
}

/** The type of its values is `(typeof Color.values)[number]`. */
export type StringEnum<Members> = Readonly<Members> &
  EnumTools<keyof Members, Members[keyof Members]>;

type Definition = readonly string[] | Readonly<Record<string, string>>;
type Cased<Value, Upper> = Upper extends true ? Uppercase<Value & string> : Value;
type MembersOf<Given, Upper> = Given extends readonly string[]
  ? { [Name in Given[number]]: Cased<Name, Upper> }
  : { -readonly [Name in keyof Given]: Cased<Given[Name], Upper> };

/**
 * Makes an enum from a list of values, or from an object of names and values.
 *
 * @example
 * ```ts
 * import { stringEnum } from 'plinthkit/helpers';
 *
 * const Color = stringEnum(['red', 'green']);
 * const chosen = Color.get(process.env.COLOR, Color.red); // 'red' | 'green'
 * ```
 * @throws `OptionError` when two members share a value, or a member is named `names`, `values`,
 *   `has`, `get` or `validate`.
 */
export function stringEnum<const Given extends Definition, Upper extends boolean = false>(
  members: Given,
  options?: {
    /** Puts the values in upper case, but not the names. Lookups stay exact. Default: false. */
    upperCase?: Upper;
  },
): StringEnum<MembersOf<Given, Upper>> {
  const { upperCase } = mergeSettings({ upperCase: rule.boolean }, { upperCase: false }, options);
  const entries = entriesOf(members).map(
    ([name, value]) => [name, upperCase ? value.toUpperCase() : value] as const,
  );
  const values = Object.freeze(entries.map(([, value]) => value));
  const known = new Set<unknown>(values);
  if (known.size < values.length) throw new OptionError('members', 'two have the same value');
  const tools = {
    names: Object.freeze(entries.map(([name]) => name)),
    values,
    has: (value: unknown) => known.has(value),
    get: (value: unknown, fallback?: unknown) => (known.has(value) ? value : fallback),
    validate(value: unknown) {
      if (known.has(value)) return value;
      const found = value && typeof value === 'string' ? 'other text' : describeValue(value);
      throw new CheckError('NOT_IN_ENUM', `Expected one of ${values.join(', ')}, got ${found}.`);
    },
  };
  const result = Object.fromEntries(entries);
  for (const [name, value] of Object.entries(tools)) {
    if (Object.hasOwn(result, name)) {
      const way = `{ ${name.toUpperCase()}: '${name}' }`;
      throw new OptionError(
        `members.${name}`,
        `the enum needs that name; use another, as in ${way}`,
      );
    }
    Object.defineProperty(result, name, { value });
  }
  return Object.freeze(result) as StringEnum<MembersOf<Given, Upper>>;
}

function entriesOf(members: unknown): (readonly [string, string])[] {
  const entries = isRecord(members)
    ? Object.entries(members).map(
        ([name, value]) => [name, rule.text(value, `members.${name}`)] as const,
      )
    : rule
        .list(rule.text)(members, 'members')
        .map((name) => [name, name] as const);
  return entries.length > 0 ? entries : refuse('members', 'at least one', 0);
}
