import { LONGEST_TIMER, toMilliseconds } from './duration.js';
import { describeValue, OptionError } from './errors.js';

/** Checks one given option and returns the setting to keep, a frozen copy where it is a container. */
export type Rule<Setting> = (given: unknown, option: string, current?: Setting) => Setting;

export type Rules<Settings> = { readonly [Name in keyof Settings]-?: Rule<Settings[Name]> };

/**
 * The one merge that all clients share. `undefined` leaves a setting as it was, a `group` merges
 * field by field, and everything else, lists included, is replaced whole.
 */
export function mergeSettings<Settings extends object>(
  rules: Rules<Settings>,
  current: Settings,
  given: unknown,
  path = '',
): Settings {
  if (given === undefined) return Object.freeze({ ...current });
  if (!isRecord(given)) refuse(path || 'options', 'an object', given);
  const merged = { ...current };
  for (const [name, value] of Object.entries(given)) {
    const option = path ? `${path}.${name}` : name;
    if (!Object.hasOwn(rules, name)) {
      throw new OptionError(option, `unknown; the options are ${Object.keys(rules).join(', ')}`);
    }
    const field = name as keyof Settings;
    if (value !== undefined) merged[field] = rules[field](value, option, current[field]);
  }
  return Object.freeze(merged);
}

export function refuse(option: string, expected: string, given: unknown): never {
  throw new OptionError(option, `expected ${expected}, got ${describeValue(given)}`);
}

/** True for an object of named fields, and false for lists, maps, dates, promises and the like. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

interface Range {
  min?: number;
  max?: number;
}

function checkRange(value: number, option: string, min: number, max: number, unit = ''): number {
  if (value < min) refuse(option, `at least ${min}${unit}`, value);
  if (value > max) refuse(option, `at most ${max}${unit}`, value);
  return value;
}

function check<Setting>(expected: string, accepts: (given: unknown) => boolean): Rule<Setting> {
  return (given, option) => (accepts(given) ? (given as Setting) : refuse(option, expected, given));
}

export const rule = {
  check,

  boolean: check<boolean>('true or false', (given) => typeof given === 'boolean'),

  text: check<string>('text that is not empty', (given) => typeof given === 'string' && !!given),

  signal: check<AbortSignal>('an AbortSignal', (given) => given instanceof AbortSignal),

  function: <Setting>() => check<Setting>('a function', (given) => typeof given === 'function'),

  /** The user's own object, such as a logger or a driver. It is kept as it is, not copied. */
  withMethods: <Setting>(expected: string, ...methods: string[]) =>
    check<Setting>(expected, (given) =>
      methods.every((name) => typeof (given as Record<string, unknown>)?.[name] === 'function'),
    ),

  oneOf: <const Choice>(...choices: Choice[]) =>
    check<Choice>(`one of ${choices.join(', ')}`, (given) => choices.includes(given as Choice)),

  number:
    ({ min = 0, max = Number.MAX_VALUE }: Range = {}): Rule<number> =>
    (given, option) =>
      Number.isFinite(given)
        ? checkRange(given as number, option, min, max)
        : refuse(option, 'a finite number', given),

  integer:
    ({ min = 0, max = Number.MAX_SAFE_INTEGER }: Range = {}): Rule<number> =>
    (given, option) =>
      Number.isInteger(given)
        ? checkRange(given as number, option, min, max)
        : refuse(option, 'a whole number', given),

  /** By default from 1 ms to the longest time that a timer can wait, about 24 days. */
  duration:
    ({ min = 1, max = LONGEST_TIMER }: Range = {}): Rule<number> =>
    (given, option) =>
      checkRange(toMilliseconds(given, option), option, min, max, ' ms'),

  list:
    <Item>(item: Rule<Item>): Rule<readonly Item[]> =>
    (given, option) =>
      Array.isArray(given)
        ? Object.freeze(Array.from(given, (value, index) => item(value, `${option}[${index}]`)))
        : refuse(option, 'a list', given),

  /** Nested settings. `defaults` apply when the group was switched off or never set. */
  group:
    <Group extends object>(rules: Rules<Group>, defaults: Group): Rule<Group> =>
    (given, option, current) =>
      mergeSettings(rules, current ?? defaults, given, option),

  /** Lets `false` switch a setting off again in a variant. */
  orFalse:
    <Setting>(inner: Rule<Setting>): Rule<Setting | false> =>
    (given, option, current) =>
      given === false ? false : inner(given, option, current === false ? undefined : current),

  /** For a setting that has no default. */
  optional:
    <Setting>(inner: Rule<Setting>): Rule<Setting | undefined> =>
    (given, option, current) =>
      given === undefined ? current : inner(given, option, current),
};

const signalRules: Rules<{ signal?: AbortSignal }> = { signal: rule.optional(rule.signal) };

/** Checks the options of a method that takes nothing but `{ signal }`. */
export function signalOption(options: unknown): AbortSignal | undefined {
  return mergeSettings(signalRules, {}, options).signal;
}
