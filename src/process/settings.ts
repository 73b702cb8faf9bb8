import { fileURLToPath } from 'node:url';
import { isUint8Array } from 'node:util/types';
import type { Duration } from '../core/duration.js';
import { OptionError } from '../core/errors.js';
import { isRecord, type Rule, type Rules, refuse, rule } from '../core/options.js';
import {
  gnuSpelling,
  isSecret,
  type OptionSpelling,
  type SecretText,
  type Text,
  toText,
  type Value,
  type Word,
} from './arguments.js';
import type { OutputLine } from './lines.js';

const MEBIBYTE = 1024 * 1024;

/** Any pino logger fits. */
export interface OutputLogger {
  info(fields: object, message: string): void;
}

export interface ExecutableOptions {
  /** The working folder. Default: the working folder of this process. */
  cwd?: string | URL | undefined;
  /** Variables to add to the inherited ones. `null` removes a variable. Default: none. */
  env?: Readonly<Record<string, Value | null | undefined>> | undefined;
  /** Default: true. With false, the program gets only `env`. */
  inheritEnv?: boolean | undefined;
  /**
   * Written to stdin, which is then closed. Without input, a run's stdin is empty and a component's
   * stays open. Default: none.
   */
  input?: string | Uint8Array | SecretText | undefined;
  /** Stops a slow run. It does not apply to a component of a `ProcessGroup`. Default: 1 minute. */
  timeout?: Duration | undefined;
  /** The time between SIGTERM and SIGKILL. Default: 5 s. */
  killAfter?: Duration | undefined;
  /** Stops the program. A run then rejects with the signal's reason. Default: none. */
  signal?: AbortSignal | undefined;
  /** The exit codes that mean success. Default: `[0]`. */
  okCodes?: readonly number[] | undefined;
  /**
   * The bytes of output to keep, up to 256 MiB. A run keeps the start of each stream, and a
   * component keeps its latest lines. Default: 16 MiB.
   */
  maxOutput?: number | undefined;
  /** Turns an option into arguments. Default: GNU style, as in `--depth=1` and `-n 5`. */
  spelling?: OptionSpelling | undefined;
  /** Gets each line of output at level info, with secrets masked. Default: nothing is logged. */
  logger?: OutputLogger | undefined;
  /**
   * Gets each line of output, with secrets masked. If it throws, the program is stopped.
   * Default: none.
   */
  onLine?: ((line: OutputLine) => void) | undefined;
}

interface Input {
  readonly bytes: Buffer;
  readonly secret?: Text;
}

export interface Settings
  extends Pick<ExecutableOptions, 'signal' | 'logger' | 'onLine'>,
    Required<Pick<ExecutableOptions, 'inheritEnv' | 'okCodes' | 'maxOutput' | 'spelling'>> {
  cwd?: string;
  env: ReadonlyMap<string, Text | null>;
  input?: Input;
  timeout: number;
  killAfter: number;
}

/** All that it takes to start a program. */
export interface Invocation {
  readonly program: string;
  readonly words: readonly Word[];
  readonly settings: Settings;
}

export const defaults: Settings = {
  env: new Map(),
  inheritEnv: true,
  timeout: 60_000,
  killAfter: 5000,
  okCodes: [0],
  maxOutput: 16 * MEBIBYTE,
  spelling: gnuSpelling,
};

export const pathRule: Rule<string> = (given, option) => {
  const path = given instanceof URL && given.protocol === 'file:' ? fileURLToPath(given) : given;
  return toText(rule.text(path, option), option).text;
};

const envRule: Rule<Settings['env']> = (given, option, current) => {
  if (!isRecord(given)) refuse(option, 'an object', given);
  const env = new Map(current);
  for (const [name, value] of Object.entries(given)) {
    if (!/^[^=\0]+$/.test(name)) {
      throw new OptionError(option, "a variable's name cannot be empty, or hold = or NUL");
    }
    if (value === null) env.set(name, null);
    else if (value !== undefined) env.set(name, toText(value, `${option}.${name}`));
  }
  return env;
};

const inputRule: Rule<Input> = (given, option) => {
  if (typeof given === 'string' || isUint8Array(given)) return { bytes: Buffer.from(given) };
  if (!isSecret(given)) refuse(option, 'text, bytes or a secret', given);
  const secret = toText(given, option);
  return { bytes: Buffer.from(secret.text), secret };
};

export const rules: Rules<Settings> = {
  cwd: rule.optional(pathRule),
  env: envRule,
  inheritEnv: rule.boolean,
  input: rule.optional(inputRule),
  timeout: rule.duration(),
  killAfter: rule.duration({ min: 0 }),
  signal: rule.optional(rule.signal),
  okCodes: rule.list(rule.integer()),
  maxOutput: rule.integer({ max: 256 * MEBIBYTE }),
  spelling: rule.function(),
  logger: rule.optional(rule.withMethods('a pino logger', 'info')),
  onLine: rule.function(),
};

export function environmentOf({ env, inheritEnv }: Settings): NodeJS.ProcessEnv {
  const given = [...env].map(([name, value]) => [name, value?.text]);
  return { ...(inheritEnv && process.env), ...Object.fromEntries(given) };
}
