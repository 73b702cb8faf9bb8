import { isRecord } from '../../core/options.js';
import { type Clipped, clip, more, printable } from './text.js';

const MAX_ROWS = 50;
const MAX_COLUMNS = 12;
const MAX_CELL_WIDTH = 40;

/** Draws a list of objects. Anything else gives `undefined`. */
export function tableLines(list: unknown): string[] | undefined {
  if (!Array.isArray(list)) return undefined;
  const rows: unknown[] = list.slice(0, MAX_ROWS);
  if (!rows.every(isRecord)) return undefined;
  const names = [...new Set(rows.flatMap(Object.keys))];
  if (names.length === 0) return undefined;

  const columns = names.slice(0, MAX_COLUMNS).map((name) => {
    const values = rows.map((row) => (Object.hasOwn(row, name) ? row[name] : undefined));
    return column(name, values);
  });
  const border = (left: string, middle: string, right: string) =>
    left + columns.map(({ width }) => '─'.repeat(width + 2)).join(middle) + right;
  const line = (index: number) => `│ ${columns.map(({ cells }) => cells[index]).join(' │ ')} │`;

  const lines = [border('┌', '┬', '┐'), line(0), border('├', '┼', '┤')];
  lines.push(...rows.map((_, index) => line(index + 1)), border('└', '┴', '┘'));
  if (list.length > MAX_ROWS) lines.push(more(list.length - MAX_ROWS, 'row'));
  if (names.length > MAX_COLUMNS) lines.push(more(names.length - MAX_COLUMNS, 'column'));
  return lines;
}

/** The heading and the values, padded to one width. Numbers line up on the right. */
function column(name: string, values: unknown[]): { width: number; cells: string[] } {
  const numeric = values.every((value) => value == null || typeof value === 'number');
  const cells = [name, ...values].map((value) =>
    clip(value === undefined ? '' : printable(value), MAX_CELL_WIDTH),
  );
  const width = Math.max(...cells.map((cell) => cell.width));
  const pad = (cell: Clipped) => {
    const padding = ' '.repeat(width - cell.width);
    return numeric ? padding + cell.text : cell.text + padding;
  };
  return { width, cells: cells.map(pad) };
}
