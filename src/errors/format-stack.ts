import { isError } from '../core/errors.js';
import { type Rules, rule } from '../core/options.js';
import { newRedactor } from '../log/loggers.js';
import { printable } from '../log/pretty/text.js';
import { UNREADABLE } from '../log/redactor.js';
import { redactText } from '../log/secrets.js';
import { attempt, isObject, settingsOrDefaults, type Thrown, textOf } from './guarded.js';
import { safeSerialize } from './safe-serialize.js';
import { shorten } from './shorten.js';

const LONGEST_MESSAGE = 10_000;
const FRAME = /^\s+at /;

export interface FormatStackOptions {
  /** Frames to show of each error. Default: all that it has. */
  maxFrames?: number | undefined;
  /** Errors to show in all, at most 1,000. Default: 20. */
  maxErrors?: number | undefined;
}

const defaults = { maxFrames: Number.POSITIVE_INFINITY, maxErrors: 20 };

const rules: Rules<typeof defaults> = {
  maxFrames: rule.integer(),
  maxErrors: rule.integer({ min: 1, max: 1000 }),
};

/**
 * Returns an error's stack and those of its causes as text, with known credentials masked. It never
 * throws.
 */
export function formatStack(error: unknown, options?: FormatStackOptions): string {
  const { maxFrames, maxErrors } = settingsOrDefaults('formatStack', rules, defaults, options);
  const lines: string[] = [];
  const seen = new Set<unknown>();
  let shown = 0;

  const add = (value: unknown, label: string, indent: string): void => {
    const write = (line: string) => lines.push(indent + printable(line));
    if (++shown > maxErrors) return void write('... more errors');
    if (seen.has(value)) return void write(`${label}[shown above]`);
    if (isObject(value)) seen.add(value);
    // Further lines of a message are marked, so that none can pass for a frame or a cause.
    const [first, ...rest] = headline(value).split(/\r?\n/);
    write(label + first);
    for (const line of rest) write(`  | ${line}`);
    const frames = attempt(() => framesOf(value as Thrown)) ?? [];
    for (const frame of frames.slice(0, maxFrames)) write(`    ${redactText(frame.trim())}`);
    if (frames.length > maxFrames) write(`    ... ${frames.length - maxFrames} more`);
    if (!attempt(() => isError(value))) return;
    for (const [name, member] of attempt(() => membersOf(value as Thrown, maxErrors)) ?? []) {
      if (shown <= maxErrors) add(member, `${name}: `, `${indent}  `);
    }
    const cause = attempt(() => (value as Thrown).cause);
    if (cause !== undefined && shown <= maxErrors) add(cause, 'Caused by: ', indent);
  };

  add(error, '', '');
  return lines.join('\n');
}

/** The name and the masked message of anything that can be thrown. */
export function summarize(value: unknown): { name: string; message: string } {
  const error = attempt(() => isError(value));
  const name = error ? attempt(() => nameOf(value as Error)) || 'Error' : typeof value;
  const message = attempt(() => (error ? textOf((value as Error).message) : show(value)));
  return { name, message: shorten(newRedactor().text(message ?? UNREADABLE), LONGEST_MESSAGE) };
}

function nameOf(error: Error): string {
  return textOf(error.name === 'Error' ? error.constructor.name : error.name);
}

function show(value: unknown): string {
  if (!isObject(value)) return String(value);
  const copy = safeSerialize(value, { maxDepth: 4, maxItems: 20 });
  return JSON.stringify(newRedactor().value(copy));
}

/** Built afresh, since `stack` keeps the name and message from before a subclass set its own. */
function headline(value: unknown): string {
  const { name, message } = summarize(value);
  if (!attempt(() => isError(value))) return `Thrown ${name}: ${message}`;
  const code = attempt(() => textOf((value as Thrown).code));
  return `${name}${code ? ` [${code}]` : ''}${message ? `: ${message}` : ''}`;
}

function framesOf(error: Thrown): string[] {
  const stack = textOf(error.stack);
  const message = attempt(() => textOf(error.message)) ?? '';
  const start = message.includes('\n') ? stack.indexOf(message) : -1;
  const below = start < 0 ? stack : stack.slice(start + message.length);
  return below.split('\n').filter((line) => FRAME.test(line));
}

/** The errors inside an `AggregateError`, or inside the `SuppressedError` of a `using` block. */
function membersOf(error: Thrown, max: number): [label: string, member: unknown][] {
  if (error.name === 'SuppressedError') {
    return [
      ['While disposing', error.error],
      ['Suppressed', error.suppressed],
    ];
  }
  if (!Array.isArray(error.errors)) return [];
  return Array.from(error.errors.slice(0, max), (member, index) => [`[${index}]`, member]);
}
