import { readTextFile, TextFileError } from '../core/text-file.js';
import { expand } from './expand.js';
import type { LoaderSettings } from './settings.js';
import { MAX_BYTES, type Variable, type Variables } from './variables.js';

const LONGEST_CHAIN = 32;
/** Any other text in `NAME_FILE` may be the secret itself, put there by mistake. */
const SURELY_A_PATH = /^(?:\.{0,2}|~|[A-Z]:|[a-z_-]+)[/\\][\w./\\ -]{0,255}$/;

/** A variable has no text. The message says why, and never quotes a value. */
export class Unresolved extends Error {}

export interface Sources {
  readonly settings: LoaderSettings;
  readonly variables: Variables;
  isDeclared(key: string): boolean;
  isSecret(key: string): boolean;
}

/** Finds the text of one field, through references and secret files. */
export class Resolution {
  /** Each variable that went into the text, with its own text. */
  readonly parts = new Map<Variable, string>();
  readonly #sources: Sources;
  readonly #chain: Variable[] = [];
  readonly #secretFiles = new Map<string, Variable>();

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  /** Throws `Unresolved`. */
  read(key: string, from?: Variable): string | undefined {
    const { settings, variables, isDeclared } = this.#sources;
    const text = this.#textOf(variables.get(key, from));
    const pointer = `${key}_FILE`;
    // A declared LOG_FILE is a setting of its own, and does not hold LOG.
    if (!settings.secretFiles || isDeclared(pointer) || key === from?.key) return text;
    const path = this.#textOf(variables.get(pointer))?.trim();
    if (!path) return text;
    if (text?.trim()) throw new Unresolved(`both ${key} and ${pointer} are set; remove one`);
    const file = this.#secretFiles.get(key) ?? readSecretFile(key, path);
    this.#secretFiles.set(key, file);
    return this.#textOf(file);
  }

  /** The texts of the secret files, and of the secret variables other than `key`, that were read. */
  secretsBehind(key: string): string[] {
    const isSecret = (part: Variable) =>
      part.form === 'secretFile' || (part.key !== key && this.#sources.isSecret(part.key));
    return [...this.parts].flatMap(([part, text]) => (text && isSecret(part) ? [text] : []));
  }

  #textOf(variable: Variable | undefined): string | undefined {
    if (!variable) return undefined;
    const { origin, form } = variable;
    const expands = this.#sources.settings.expand && origin && form !== 'single';
    const text = this.parts.get(variable) ?? (expands ? this.#expand(variable) : variable.text);
    this.parts.set(variable, text);
    return text;
  }

  #expand(variable: Variable): string {
    const chain = this.#chain;
    const { key, origin } = variable;
    if (chain.includes(variable)) {
      const circle = [...chain, variable].map((link) => link.key).join(' -> ');
      throw new Unresolved(`has references that form a cycle (${circle}); remove one`);
    }
    if (chain.length > LONGEST_CHAIN) {
      throw new Unresolved(`has a chain of more than ${LONGEST_CHAIN} references`);
    }
    const through =
      chain.length > 0 ? `uses ${key} (${origin?.file}, line ${origin?.line}), which ` : '';
    chain.push(variable);
    const text = expand(variable.text, {
      secret: chain.some((link) => this.#sources.isSecret(link.key)),
      read: (name) => this.read(name, variable),
      refuse: (problem) => new Unresolved(through + problem),
    });
    chain.pop();
    return text;
  }
}

function readSecretFile(key: string, path: string): Variable {
  try {
    return { key, text: readTextFile(path, MAX_BYTES).replace(/\n$/, ''), form: 'secretFile' };
  } catch (error) {
    if (!(error instanceof TextFileError)) throw error;
    const shown = SURELY_A_PATH.test(path) ? `${path}, which` : 'a file that';
    const problem = error.message.slice(path.length).replace(/\.$/, '');
    throw new Unresolved(`${key}_FILE names ${shown}${problem}`);
  }
}
