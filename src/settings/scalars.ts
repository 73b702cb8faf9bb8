import * as z from 'zod';

const DECIMAL = /^[+-]?(\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const TRUE = ['true', 'yes', 'on', '1', 'y', 'enabled'];
const FALSE = ['false', 'no', 'off', '0', 'n', 'disabled'];

/** Text does not fit its type. The message says what would, and never quotes the text. */
export class Mismatch extends Error {
  constructor(readonly expected: string) {
    super(`expected ${expected}`);
  }
}

/** Stricter than `Number`, which reads `0x50` and `Infinity`, and rounds long integers. */
export function toNumber(text: string): number {
  const digits = DECIMAL.exec(text)?.[1];
  if (digits === undefined) throw new Mismatch('a decimal number such as 8080 or 0.5');
  const number = Number(text);
  if (number === 0 && /[1-9]/.test(digits)) throw new Mismatch('a number that does not round to 0');
  return number === 0 ? 0 : exact(number);
}

export function exact(number: number): number {
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number;
  throw new Mismatch(
    `a number within ±${Number.MAX_SAFE_INTEGER}; larger ones need z.bigint(), and quotes in JSON`,
  );
}

export function toBigInt(text: string): bigint {
  if (/^[+-]?\d+$/.test(text)) return BigInt(text);
  throw new Mismatch('a whole decimal number');
}

export function toBoolean(text: string): boolean {
  const word = text.toLowerCase();
  if (TRUE.includes(word) || FALSE.includes(word)) return TRUE.includes(word);
  throw new Mismatch('a boolean: true, yes, on or 1; false, no, off or 0');
}

/** Stricter than `Date`, which guesses at `01/02/2024` and reads times in the machine's zone. */
export function toDate(text: string): Date {
  const iso = z.union([z.iso.date(), z.iso.datetime({ offset: true })]);
  // RFC 3339 also allows lower case, and a space in place of the T.
  const usual = text.toUpperCase().replace(' ', 'T');
  if (iso.safeParse(usual).success) return new Date(usual);
  throw new Mismatch('a date such as 2030-01-31 or 2030-01-31T09:00:00Z');
}

/** The member of an enum or a literal that `text` spells. */
export function toChoice(text: string, choices: readonly unknown[], anyCase: boolean): unknown {
  if (choices.includes(text)) return text;
  const word = text.trim();
  for (const choice of choices) {
    const spellings = typeof choice === 'boolean' ? (choice ? TRUE : FALSE) : [];
    if (String(choice) === word || spellings.includes(word.toLowerCase())) return choice;
  }
  const respelled = anyCase ? inOtherCase(word, choices) : undefined;
  if (respelled === undefined) throw new Mismatch(describeChoices(choices));
  return respelled;
}

/** The one choice that is `word` but for its letter case. */
export function inOtherCase(word: string, choices: readonly unknown[]): unknown {
  const lower = word.toLowerCase();
  const matches = choices.filter(
    (choice) =>
      (typeof choice === 'string' || choice === null) && `${choice}`.toLowerCase() === lower,
  );
  refuseAmbiguous(matches);
  return matches[0];
}

export function refuseAmbiguous(matches: readonly unknown[]): void {
  if (new Set(matches).size <= 1) return;
  throw new Mismatch(`exactly ${describeChoices(matches)}, which differ only in letter case`);
}

export function describeChoices(choices: readonly unknown[]): string {
  return `${choices.length > 1 ? 'one of ' : ''}${choices.map(String).join(', ')}`;
}
