import { resolve } from 'node:path';
import { OptionError } from '../../core/errors.js';
import { mergeSettings, type Rule, type Rules, refuse, rule } from '../../core/options.js';

const BYTES_PER = { KB: 2 ** 10, MB: 2 ** 20, GB: 2 ** 30 } as const;
const SIZE_TEXT = /^(\d+(?:\.\d+)?)(KB|MB|GB)$/;

type Unit = keyof typeof BYTES_PER;

export interface LogFileOptions {
  /** Missing folders are made. A symbolic link or a device is written to, and never rotated. */
  path: string;
  /** Rotates before a line would pass this many bytes; `1KB` is 1024. Default: `100MB`. */
  maxSize?: number | `${number}${Unit}` | false | undefined;
  /** Also rotates at the first line of each day, in UTC. Default: false. */
  daily?: boolean | undefined;
  /** How many rotated files stay beside the current one. Older ones are deleted. Default: 10. */
  keep?: number | undefined;
}

export interface FileSettings {
  readonly path: string;
  readonly maxSize: number | false;
  readonly daily: boolean;
  readonly keep: number;
}

const defaults: FileSettings = { path: '', maxSize: 100 * BYTES_PER.MB, daily: false, keep: 10 };

const rules: Rules<FileSettings> = {
  // Absolute, so that a later `process.chdir` does not move the file.
  path: (given, option) => resolve(rule.text(given, option)),
  maxSize: rule.orFalse(bytes),
  daily: rule.boolean,
  keep: rule.integer({ min: 1 }),
};

export const fileRule: Rule<FileSettings> = (given, option, current) => {
  const options = typeof given === 'string' ? { path: given } : given;
  const file = mergeSettings(rules, current ?? defaults, options, option);
  if (!file.path) throw new OptionError(`${option}.path`, 'missing');
  return file;
};

function bytes(given: unknown, option: string): number {
  const match = typeof given === 'string' && SIZE_TEXT.exec(given);
  const size = match ? Math.ceil(Number(match[1]) * BYTES_PER[match[2] as Unit]) : given;
  if (typeof size === 'number' && Number.isSafeInteger(size) && size > 0) return size;
  return refuse(option, "bytes, text such as '500KB', '10MB' or '1GB', or false", given);
}
