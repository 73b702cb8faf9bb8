import { isRecord } from '../../core/options.js';
import { sqlLines } from './sql.js';
import { tableLines } from './table.js';
import { oneLine, printable } from './text.js';

const DIM = 2;
const LEVEL_STYLES = new Map<unknown, [label: string, color: number]>([
  [10, ['TRACE', 90]],
  [20, ['DEBUG', 34]],
  [30, ['INFO', 32]],
  [35, ['OK', 92]],
  [40, ['WARN', 33]],
  [50, ['ERROR', 31]],
  [60, ['FATAL', 35]],
  [70, ['AUDIT', 36]],
]);

/** Turns one of pino's JSON lines into text for a person. */
export function prettyLine(json: string, colors: boolean): string {
  const paint = (color: number, text: string) => (colors ? `\x1b[${color}m${text}\x1b[0m` : text);
  const { level, time, name, msg, pid: _pid, hostname: _hostname, ...fields } = JSON.parse(json);
  const [label, color] = LEVEL_STYLES.get(level) ?? [printable(level), 0];
  const head = [paint(DIM, clock(time)), paint(color, label.padEnd(5))];
  if (name !== undefined) head.push(paint(DIM, `${printable(name)}:`));
  if (msg !== undefined) head.push(printable(msg));
  const isQuery = typeof fields.sql === 'string';
  const below: string[][] = [];
  for (const [key, value] of Object.entries(fields)) {
    const block = blockOf(key, value);
    if (block) below.push(block);
    else {
      const isTime = isQuery && key === 'duration' && typeof value === 'number';
      const text = isTime ? `${value.toFixed(2)}ms` : oneLine(value);
      head.push(`${paint(DIM, `${printable(key)}=`)}${text}`);
    }
  }
  return `${[head.join(' '), ...below.flat()].join('\n    ')}\n`;
}

/** The lines of a field that is shown below the message. */
function blockOf(key: string, value: unknown): string[] | undefined {
  if (hasStack(value)) return errorLines(value, `${printable(key)}: `);
  if (key === 'sql' && typeof value === 'string' && value.trim()) return sqlLines(value);
  return key === 'table' || key === 'rows' ? tableLines(value) : undefined;
}

type LoggedError = Record<string, unknown> & { stack: string };

function hasStack(value: unknown): value is LoggedError {
  return isRecord(value) && typeof value.stack === 'string';
}

function errorLines(error: LoggedError, label: string): string[] {
  const { type: _type, name: _name, message, stack, cause, ...fields } = error;
  const headline = typeof message === 'string' ? message : oneLine(message);
  const text = message == null || stack.includes(headline) ? stack : `${headline}\n${stack}`;
  const lines = `${label}${text}`.split('\n').map(printable);
  if (Object.keys(fields).length > 0) lines.push(`    ${oneLine(fields)}`);
  if (hasStack(cause)) lines.push(...errorLines(cause, 'caused by: '));
  else if (cause !== undefined) lines.push(`caused by: ${oneLine(cause)}`);
  return lines;
}

function clock(time: unknown): string {
  const date = new Date(typeof time === 'number' ? time : Number.NaN);
  if (Number.isNaN(date.getTime())) return printable(time);
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}
