import { mergeSettings, type Rules } from '../core/options.js';
import { Warnings } from '../log/warnings.js';

const warnings = new Warnings('plinthkit.errors');

/** A thrown object, of which nothing is known. */
export type Thrown = Readonly<Record<string, unknown>>;

export function isObject(value: unknown): value is Thrown {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

/** Reading a thrown value can itself throw, through a getter or a proxy. */
export function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export function textOf(value: unknown): string {
  return typeof value === 'string' ? value : '';
}

export function warn(message: string, err: unknown): void {
  attempt(() => warnings.warn(undefined, message, { err }));
}

/** For functions that run while a failure is handled, where a second error would hide the first. */
export function settingsOrDefaults<Settings extends object>(
  user: string,
  rules: Rules<Settings>,
  defaults: Settings,
  given: unknown,
): Settings {
  try {
    return given === undefined ? defaults : mergeSettings(rules, defaults, given);
  } catch (error) {
    warn(`The options of ${user} were ignored`, error);
    return defaults;
  }
}
