import { fileURLToPath } from 'node:url';
import { OptionError } from '../core/errors.js';
import { isRecord, type Rule, type Rules, refuse, rule } from '../core/options.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import { givesContainer } from './introspect.js';
import { type Schema, schemaRule } from './schemas.js';

const UPPER_SNAKE_CASE = /^[A-Z][A-Z\d]*(?:_+[A-Z\d]+)*$/;
const VARIABLE_NAME = /^[\w.-]+$/;
const RESERVED_NAMES = ['__proto__', 'toJSON'];

export type SettingsFields = Readonly<Record<string, Schema>>;
export type SettingsSource = Readonly<
  Record<string, string | number | bigint | boolean | undefined>
>;

export interface AppSettingsOptions {
  /**
   * Files to read, each winning over those before it. Each must exist, and an empty list reads
   * none. Default: `.env` in the working directory, if it is there.
   */
  envFiles?: readonly (string | URL)[] | undefined;
  /** The variables to read, copied when given. Env files are still read. Default: `process.env`. */
  source?: SettingsSource | undefined;
  /** Put before each field's name as it is, so include the underscore: `SHOP_`. Default: none. */
  prefix?: string | undefined;
  /** Replaces `${OTHER}` and `$OTHER` in the values of env files. Default: false. */
  expand?: boolean | undefined;
  /** Reads `NAME` from the file that `NAME_FILE` names, if that is set. Default: false. */
  secretFiles?: boolean | undefined;
  /** Allows only primitives and secrets of primitives. Default: false. */
  strict?: boolean | undefined;
  /** Refuses names that are not UPPER_SNAKE_CASE. Default: true. */
  upperCaseNames?: boolean | undefined;
  /** Receives the warnings about doubtful values and ignored variables. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface LoaderSettings {
  readonly envFiles: readonly string[] | undefined;
  readonly source: Readonly<Record<string, string | undefined>> | undefined;
  readonly prefix: string;
  readonly expand: boolean;
  readonly secretFiles: boolean;
  readonly strict: boolean;
  readonly upperCaseNames: boolean;
  readonly logger: WarningLogger | undefined;
}

export const loaderDefaults: LoaderSettings = {
  envFiles: undefined,
  source: undefined,
  prefix: '',
  expand: false,
  secretFiles: false,
  strict: false,
  upperCaseNames: true,
  logger: undefined,
};

function recordOf<Item>(expected: string, item: Rule<Item>): Rule<Readonly<Record<string, Item>>> {
  return (given, option) => {
    if (!isRecord(given) || '_zod' in given) refuse(option, expected, given);
    const entries = Object.entries(given);
    return Object.freeze(
      Object.fromEntries(entries.map(([name, value]) => [name, item(value, `${option}.${name}`)])),
    );
  };
}

const textRule: Rule<string | undefined> = (given, option) => {
  if (given === undefined) return undefined;
  const scalar = ['string', 'number', 'bigint', 'boolean'].includes(typeof given);
  return scalar ? String(given) : refuse(option, 'text', given);
};

const pathRule: Rule<string> = (given, option) =>
  given instanceof URL && given.protocol === 'file:'
    ? fileURLToPath(given)
    : rule.text(given, option);

export const loaderRules: Rules<LoaderSettings> = {
  envFiles: rule.optional(rule.list(pathRule)),
  source: rule.optional(recordOf('an object of variables', textRule)),
  prefix: rule.check(
    'letters, digits and underscores',
    (given) => typeof given === 'string' && (given === '' || VARIABLE_NAME.test(given)),
  ),
  expand: rule.boolean,
  secretFiles: rule.boolean,
  strict: rule.boolean,
  upperCaseNames: rule.boolean,
  logger: loggerRule,
};

export const fieldsRule = recordOf(
  "an object of zod schemas, such as a z.object's shape",
  schemaRule,
);

export const NOT_PRIMITIVE = 'is not a primitive, which strict() requires';

export function problemWithName(name: string, settings: LoaderSettings): string | undefined {
  if (settings.upperCaseNames && !UPPER_SNAKE_CASE.test(name)) {
    return 'is not in UPPER_SNAKE_CASE; rename it, or pass { upperCaseNames: false } to the constructor';
  }
  const usable = VARIABLE_NAME.test(name) && !RESERVED_NAMES.includes(name);
  return usable ? undefined : 'cannot be the name of a setting';
}

export function checkFields(fields: SettingsFields, settings: LoaderSettings): void {
  for (const [name, schema] of Object.entries(fields)) {
    const problem =
      problemWithName(name, settings) ??
      (settings.strict && givesContainer(schema) ? NOT_PRIMITIVE : undefined);
    if (problem) throw new OptionError(`fields.${name}`, `${name} ${problem}`);
  }
}
