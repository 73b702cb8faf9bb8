import { OptionError } from '../core/errors.js';
import { isRecord, refuse } from '../core/options.js';
import { isPlainObject } from '../core/prototype.js';

/** A secret, such as one from `plinthkit/settings`. It is masked in the output. */
export type SecretText = { reveal(): string };

export type Value = string | number | bigint | SecretText;

export type OptionValue = Value | boolean | null | undefined;

/** A positional argument, or an object of options. */
export type Argument = Value | { readonly [name: string]: OptionValue | readonly OptionValue[] };

/** Gives the arguments for one option. `value` is `undefined` for a flag. */
export type OptionSpelling = (name: string, value: string | undefined) => readonly string[];

export interface Text {
  readonly text: string;
  readonly secret: boolean;
}

/** A checked argument. Options are spelled last, since a variant may change the spelling. */
export type Word =
  | { readonly name?: undefined; readonly value: Text }
  | { readonly name: string; readonly value?: Text };

const OPTION_NAME = /^-{0,2}[\p{L}\p{N}][\p{L}\p{N}_.:+-]*$/u;

export function appendWords(earlier: readonly Word[], args: readonly unknown[]): readonly Word[] {
  const words = [...earlier];
  for (const [index, given] of args.entries()) {
    const where = `arguments[${index}]`;
    if (isOptions(given)) {
      for (const word of optionWords(given, where)) words.push(word);
      continue;
    }
    const value = toText(given, where);
    if (looksLikeOption(value.text) && value.text !== '--' && !words.some(endsOptions)) {
      throw new OptionError(
        where,
        "it starts with a dash, so the program would read it as an option. Give options in an object, as in { force: true }, or put '--' before it",
      );
    }
    words.push({ value });
  }
  return words;
}

export function toText(given: unknown, where: string): Text {
  const secret = isSecret(given);
  const value = secret ? given.reveal() : given;
  if (typeof value !== 'string' && typeof value !== 'bigint' && !Number.isFinite(value)) {
    refuse(where, 'text, a finite number or a secret', value);
  }
  const text = String(value);
  if (/[\0\p{Surrogate}]/u.test(text)) {
    throw new OptionError(where, 'a program cannot be given a NUL or half a surrogate pair');
  }
  return { text, secret };
}

export function spell(words: readonly Word[], spelling: OptionSpelling): string[] {
  return words.flatMap((word) => {
    if (word.name === undefined) return word.value.text;
    const value = word.value?.text;
    const spelled = spelling(word.name, value);
    if (!Array.isArray(spelled)) refuse('spelling', 'a function that returns a list', spelled);
    if (value !== undefined && looksLikeOption(value) && spelled.includes(value)) {
      throw new OptionError(
        word.name,
        'its value starts with a dash, and in this spelling could be read as another option',
      );
    }
    return spelled.map((part) => toText(part, 'spelling').text);
  });
}

/** `--dry-run`, `--depth=1` and `-n 5`. A name that starts with a dash is kept as written. */
export const gnuSpelling: OptionSpelling = (name, value) => {
  const dashes = name.length === 1 ? '-' : '--';
  const flag = name.startsWith('-') ? name : dashes + kebabCase(name);
  if (value === undefined) return [flag];
  if (flag.startsWith('--')) return [`${flag}=${value}`];
  return flag.length === 2 && looksLikeOption(value) ? [flag + value] : [flag, value];
};

export function kebabCase(name: string): string {
  return name.replace(/(?<=[a-z\d])[A-Z]+/g, (capitals) => `-${capitals.toLowerCase()}`);
}

function* optionWords(options: Record<string, unknown>, where: string): Iterable<Word> {
  for (const [name, given] of Object.entries(options)) {
    if (!OPTION_NAME.test(name)) {
      throw new OptionError(where, "an option's name holds only letters, digits and _ . : + -");
    }
    for (const value of Array.isArray(given) ? given : [given]) {
      if (value === true) yield { name };
      else if (value !== false && value != null) yield { name, value: toText(value, name) };
    }
  }
}

const looksLikeOption = (text: string) => text.startsWith('-') && text !== '-';

const endsOptions = (word: Word) => word.name === undefined && word.value.text === '--';

export function isSecret(given: unknown): given is { reveal(): unknown } {
  return typeof (given as { reveal?: unknown } | undefined)?.reveal === 'function';
}

function isOptions(given: unknown): given is Record<string, unknown> {
  return isRecord(given) && isPlainObject(given) && !isSecret(given);
}
