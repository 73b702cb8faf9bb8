import pino, { type Bindings, type ChildLoggerOptions, type LogFn, type Logger } from 'pino';
import { OptionError } from '../core/errors.js';

/** `audit` is above all others, so that no filter by level drops it, here or further down. */
export const ADDED_LEVELS = { success: 35, audit: 70 } as const;

export const LEVEL_VALUES = {
  trace: 10,
  debug: 20,
  info: 30,
  success: ADDED_LEVELS.success,
  warn: 40,
  error: 50,
  fatal: 60,
  audit: ADDED_LEVELS.audit,
} as const;

/** A level that a line can have. */
export type LineLevel = keyof typeof LEVEL_VALUES;
export type LogLevel = LineLevel | 'silent';

export const LINE_LEVELS = Object.keys(LEVEL_VALUES) as LineLevel[];
export const LEVELS: readonly LogLevel[] = [...LINE_LEVELS, 'silent'];

/** Takes what pino would drop, as in `log.error('failed', error)`. pino's types check placeholders. */
type MessageFirst = <Message extends string>(
  message: Message extends `${string}%${'d' | 's' | 'j' | 'o' | 'O'}${string}` ? never : Message,
  ...values: unknown[]
) => void;

/** A pino logger with two more levels. Unlike pino's `Logger<'audit'>`, it fits a plain `Logger`. */
export type KitLogger<Custom extends string = never> = Record<LineLevel, MessageFirst> & {
  /** Between `info` and `warn`. */
  success: LogFn;
  /** Never sampled, and written at every level but `silent`. */
  audit: LogFn;
  child<Added extends string = never>(
    bindings: Bindings,
    options?: ChildLoggerOptions<Added>,
  ): KitLogger<Custom | Added>;
} & Logger<Custom>;

const ALIASES = new Map<string, LogLevel>([
  ['', 'info'],
  ['warning', 'warn'],
  ['critical', 'fatal'],
  ['off', 'silent'],
]);

/** `undefined` if `LOG_LEVEL` is set to something that is not a level. */
export function levelFromEnvironment(): LogLevel | undefined {
  const name = (process.env.LOG_LEVEL ?? '').trim().toLowerCase();
  return ALIASES.get(name) ?? LEVELS.find((level) => level === name);
}

/**
 * A pino child with `customLevels` forgets those of its parent, and then writes broken JSON for
 * them. This gives the parent and the options from which to make a child that has both.
 */
export function inheritLevels(
  parent: Logger,
  options: ChildLoggerOptions<string> | undefined,
): [parent: Logger, options: ChildLoggerOptions<string> | undefined] {
  if (!options || !Object.hasOwn(options, 'customLevels')) return [parent, options];
  const { values, labels } = parent.levels;
  for (const [name, value] of Object.entries(options.customLevels ?? {})) {
    if (name in values || value in labels) {
      throw new OptionError(`customLevels.${name}`, 'another level has that name or number');
    }
  }
  const inherited = Object.entries(values).filter(([name]) => !(name in pino.levels.values));
  const customLevels = { ...Object.fromEntries(inherited), ...options.customLevels };
  return [
    Object.assign(Object.create(parent), { levels: pino.levels }),
    { ...options, level: options.level || parent.level, customLevels },
  ];
}
