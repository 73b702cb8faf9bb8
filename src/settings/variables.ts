import { readTextFile, TextFileError } from '../core/text-file.js';
import { type Assignment, parseEnvFile } from './env-file.js';
import type { SettingsProblem } from './errors.js';
import type { LoaderSettings } from './settings.js';

const DEFAULT_FILE = '.env';
/** The limit of an env file, a secret file and an expanded value. */
export const MAX_BYTES = 1024 * 1024;
/** A folder named `.env` is usually a Python environment. */
const NOT_A_FILE = ['FILE_NOT_FOUND', 'FILE_IS_FOLDER'];

/** A value as it was written, before any reference in it is replaced. */
export interface Variable {
  readonly key: string;
  readonly text: string;
  readonly form: Assignment['form'] | 'environment' | 'secretFile';
  readonly doubted?: boolean;
  readonly origin?: { readonly file: string; readonly line: number };
  /** Its place among the assignments of all files. */
  readonly order?: number;
}

export type Warn = (message: string, place: { file?: string; line?: number; key?: string }) => void;

/** The environment over the env files, as they are at one `load()`. */
export class Variables {
  readonly problems: SettingsProblem[] = [];
  /** A file is there but cannot be read, so a variable that seems unset may be in it. */
  incomplete = false;
  readonly #environment: Readonly<Record<string, string | undefined>>;
  readonly #fromEnvironment = new Map<string, Variable>();
  readonly #fromFiles = new Map<string, Variable[]>();

  constructor({ source, envFiles }: LoaderSettings, warn: Warn) {
    this.#environment = source ?? process.env;
    let order = 0;
    for (const file of envFiles ?? [DEFAULT_FILE]) {
      const { assignments, doubts } = parseEnvFile(this.#read(file, envFiles !== undefined));
      for (const { line, ...assignment } of assignments) {
        const earlier = this.#fromFiles.get(assignment.key) ?? [];
        earlier.push({ ...assignment, origin: { file, line }, order: order++ });
        this.#fromFiles.set(assignment.key, earlier);
      }
      for (const { message, ...place } of doubts) warn(message, { file, ...place });
    }
  }

  /**
   * The value that wins. A reference in `from` sees the assignment before it instead, if it names
   * itself (`A=${A:-1}`) or if its own file assigns that variable again further down.
   */
  get(key: string, from?: Variable): Variable | undefined {
    const text = Object.hasOwn(this.#environment, key) ? this.#environment[key] : undefined;
    if (text !== undefined) {
      // The same object each time, so that a variable that is used twice is judged once.
      const variable = this.#fromEnvironment.get(key) ?? { key, text, form: 'environment' };
      this.#fromEnvironment.set(key, variable);
      return variable;
    }
    const assignments = this.#fromFiles.get(key) ?? [];
    const last = assignments.at(-1);
    if (!from) return last;
    const before = assignments.findLast(({ order = 0 }) => order < (from.order ?? 0));
    if (key === from.key) return before;
    return last?.origin?.file === from.origin?.file ? (before ?? last) : last;
  }

  /** The variables that win and are not blank. */
  all(): Variable[] {
    const keys = new Set([...Object.keys(this.#environment), ...this.#fromFiles.keys()]);
    return [...keys].flatMap((key) => this.get(key) ?? []).filter(({ text }) => text.trim());
  }

  #read(file: string, required: boolean): string {
    try {
      return readTextFile(file, MAX_BYTES);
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
