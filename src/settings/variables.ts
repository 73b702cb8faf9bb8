import { readTextFile, TextFileError } from '../core/text-file.js';
import { Warnings } from '../log/warnings.js';
import { parseEnvFile } from './env-file.js';
import type { SettingsProblem } from './errors.js';
import type { LoaderSettings } from './settings.js';

const DEFAULT_FILE = '.env';
const MAX_FILE_BYTES = 1024 * 1024;
/** A folder named `.env` is usually a Python environment. */
const NOT_A_FILE = ['FILE_NOT_FOUND', 'FILE_IS_FOLDER'];

export interface Variable {
  readonly text: string;
  readonly origin?: { readonly file: string; readonly line: number };
}

/** The environment over the env files, as they are at one `load()`. */
export class Variables {
  readonly problems: SettingsProblem[] = [];
  /** A file is there but cannot be read, so a variable that seems unset may be in it. */
  incomplete = false;
  readonly #environment: Readonly<Record<string, string | undefined>>;
  readonly #fromFiles = new Map<string, Variable>();

  constructor({ source, envFiles, logger }: LoaderSettings) {
    this.#environment = source ?? process.env;
    const warnings = new Warnings('plinthkit.settings');
    for (const file of envFiles ?? [DEFAULT_FILE]) {
      const { assignments, doubts } = parseEnvFile(this.#read(file, envFiles !== undefined));
      for (const { key, text, line } of assignments) {
        this.#fromFiles.set(key, { text, origin: { file, line } });
      }
      for (const { message, ...place } of doubts) {
        warnings.warn(logger, `${file}, line ${place.line}: ${message}`, { file, ...place });
      }
    }
  }

  get(name: string): Variable | undefined {
    const text = Object.hasOwn(this.#environment, name) ? this.#environment[name] : undefined;
    return text === undefined ? this.#fromFiles.get(name) : { text };
  }

  /** The names that have a value. */
  names(): string[] {
    const all = [...Object.keys(this.#environment), ...this.#fromFiles.keys()];
    return all.filter((name) => this.get(name)?.text.trim());
  }

  #read(file: string, required: boolean): string {
    try {
      return readTextFile(file, MAX_FILE_BYTES);
    } catch (error) {
      if (!(error instanceof TextFileError)) throw error;
      const exists = !NOT_A_FILE.includes(error.code);
      this.incomplete ||= exists;
      if (required || exists) {
        this.problems.push({ file, message: `The env file ${error.message}` });
      }
      return '';
    }
  }
}
