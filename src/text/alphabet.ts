import { mergeSettings, rule } from '../core/options.js';

export interface CompareOptions {
  /**
   * Ignores letter case, character by character, so `ß` still differs from `SS`. Default: false.
   */
  ignoreCase?: boolean | undefined;
}

const ASCII = 128;
/** Normalizing is quadratic in the marks on one letter, and no language stacks this many. */
const LONGEST_NORMALIZED = 256;

/** Numbers characters from 0, so that those which count as equal get the same number. */
export class Alphabet {
  readonly #ignoreCase: boolean;
  readonly #symbols = new Map<string, number>();
  #size = ASCII;

  constructor(ignoreCase: boolean) {
    this.#ignoreCase = ignoreCase;
  }

  get size(): number {
    return this.#size;
  }

  encode(characters: readonly string[]): number[] {
    return characters.map((character) => this.#asciiSymbol(character) ?? this.#symbol(character));
  }

  #asciiSymbol(character: string): number | undefined {
    const code = character.charCodeAt(0);
    if (character.length > 1 || code >= ASCII) return undefined;
    return this.#ignoreCase && code >= 65 && code <= 90 ? code + 32 : code;
  }

  #symbol(character: string): number {
    const known = this.#symbols.get(character);
    if (known !== undefined) return known;
    const form = this.#canonical(character);
    const symbol = this.#asciiSymbol(form) ?? this.#symbols.get(form) ?? this.#size++;
    this.#symbols.set(character, symbol).set(form, symbol);
    return symbol;
  }

  #canonical(character: string): string {
    if (character.length > LONGEST_NORMALIZED) return character;
    if (!this.#ignoreCase) return character.normalize();
    // The trip through upper case joins σ with ς and i with ı. İ comes back as i with a dot on it.
    const folded = character.normalize('NFD').toLowerCase().toUpperCase().toLowerCase();
    return folded.replace('i\u0307', 'i').normalize();
  }
}

export function alphabetFor(options: CompareOptions | undefined): Alphabet {
  const rules = { ignoreCase: rule.boolean };
  return new Alphabet(mergeSettings(rules, { ignoreCase: false }, options).ignoreCase);
}
