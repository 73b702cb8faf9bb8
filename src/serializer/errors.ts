import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';

type Code = 'UNSERIALIZABLE_VALUE' | 'UNREADABLE_DATA' | 'SCHEMA_MISMATCH';

export type Path = readonly PropertyKey[];

const LONGEST_KEY_SHOWN = 40;
const MOST_STEPS_SHOWN = 16;

/** A value cannot be stored faithfully, or data cannot be read. It never shows the value. */
export class SerializationError extends KitError<Code> {
  override name = 'SerializationError';
  /** Where the fault is, such as `$.users[0].avatar`. `$` is the whole value. */
  readonly path: string;

  constructor(code: Code, message: string, options?: { path?: string; cause?: unknown }) {
    super(code, message, options);
    this.path = options?.path ?? '$';
  }
}
brand(SerializationError, 'SerializationError');

export function unserializable(
  format: string,
  steps: Path,
  kind: string,
  { advice, cause }: { advice?: string; cause?: unknown } = {},
): SerializationError {
  const path = formatPath(steps);
  const message = `Cannot store ${kind} at ${path} as ${format}.${advice ? ` ${advice}` : ''}`;
  return new SerializationError('UNSERIALIZABLE_VALUE', message, { path, cause });
}

/** Never pass a parser's own error as `cause`: it quotes the data. */
export function unreadable(
  format: string,
  problem = 'it is damaged or in another format',
  cause?: unknown,
): SerializationError {
  const message = `Cannot read the data as ${format}: ${problem}.`;
  return new SerializationError('UNREADABLE_DATA', message, { cause });
}

export function formatPath(steps: Path): string {
  const shown = steps.slice(0, MOST_STEPS_SHOWN).map(formatStep).join('');
  return `$${shown}${steps.length > MOST_STEPS_SHOWN ? '…' : ''}`;
}

function formatStep(step: PropertyKey): string {
  if (typeof step !== 'string') return `[${String(step)}]`;
  const key = step.length > LONGEST_KEY_SHOWN ? `${step.slice(0, LONGEST_KEY_SHOWN)}…` : step;
  return /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
}
