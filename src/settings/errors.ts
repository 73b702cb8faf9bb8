import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';

export interface SettingsProblem {
  /** The variable, with its prefix. A problem with a whole file has none. */
  readonly variable?: string;
  /** The env file that cannot be read, or that the value came from. */
  readonly file?: string;
  readonly line?: number;
  readonly message: string;
  /** A variable that is set, and whose name is nearly that of the missing one. */
  readonly suggestion?: string;
}

/** Everything that `load()` found wrong. It never quotes a secret. */
export class SettingsError extends KitError<'INVALID_SETTINGS'> {
  override name = 'SettingsError';
  readonly problems: readonly SettingsProblem[];

  constructor(problems: readonly SettingsProblem[]) {
    super('INVALID_SETTINGS', ['Invalid settings:', ...problems.map(describe)].join('\n  - '));
    this.problems = Object.freeze(problems.map((problem) => Object.freeze({ ...problem })));
  }
}
brand(SettingsError, 'SettingsError');

function describe({ variable, file, line, message, suggestion }: SettingsProblem): string {
  if (variable === undefined) return message;
  const origin = file === undefined ? '' : ` (${file}, line ${line})`;
  const hint = suggestion === undefined ? '' : ` (${suggestion} is set: did you mean ${variable}?)`;
  return `${variable}${origin}: ${message}${hint}`;
}
