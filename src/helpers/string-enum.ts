import { describeValue, OptionError } from '../core/errors.js';
import { isRecord, mergeSettings, refuse, rule } from '../core/options.js';
import { CheckError } from './errors.js';

export interface EnumTools<Name, Value> {
  readonly names: readonly Name[];
  readonly values: readonly Value[];
  has(value: unknown): value is Value;
  /** The value, or a `CheckError` that lists the values. */
  validate(value: unknown): Value;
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

/** An enum from a list of names that are their own values, or from names and values. */
export function stringEnum<const Given extends Definition, Upper extends boolean = false>(
  members: Given,
  options?: {
    /** Puts the values in upper case. Names stay, and so does what is looked up. Default: false. */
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
