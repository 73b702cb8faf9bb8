import { isRegExp } from 'node:util/types';
import { mergeSettings, refuse, rule } from '../core/options.js';

export interface GroupLinesOptions {
  /**
   * The main thread's id. Its lines stay in place, and no line moves across them. Default: none.
   */
  main?: string | undefined;
}

export interface LineGroup<Line> {
  /** `undefined` for the lines before the first one with an id. */
  readonly id: string | undefined;
  readonly lines: Line[];
}

export type IdSource<Line> = RegExp | ((line: Line) => string | undefined);

/**
 * Sorts interleaved log lines into groups by id. The id is a function's result, or a regular
 * expression's first group (or whole match). A line without an id, as in a stack trace, stays with
 * the line before it.
 */
export function groupLines<Line extends string | { readonly text: string }>(
  lines: Iterable<Line>,
  id: IdSource<Line>,
  options?: GroupLinesOptions,
): LineGroup<Line>[] {
  if (typeof lines !== 'object' || !lines?.[Symbol.iterator]) refuse('lines', 'a list', lines);
  const { main } = mergeSettings<GroupLinesOptions>(
    { main: rule.optional(rule.text) },
    {},
    options,
  );
  const idOf = idFunction(id);
  const groups: LineGroup<Line>[] = [];
  const open = new Map<string | undefined, LineGroup<Line>>();
  let previous: string | undefined;
  for (const line of lines) {
    const current = idOf(line) ?? previous;
    if (current === main && previous !== main) open.clear();
    const group = open.get(current) ?? { id: current, lines: [] };
    if (group.lines.push(line) === 1) groups.push(group);
    open.set(current, group);
    previous = current;
  }
  return groups;
}

function idFunction<Line extends string | { readonly text: string }>(id: IdSource<Line>) {
  if (typeof id === 'function') return id;
  if (!isRegExp(id)) refuse('id', 'a regular expression or a function', id);
  const expression = new RegExp(id);
  return (line: Line) => {
    expression.lastIndex = 0;
    const match = expression.exec(typeof line === 'string' ? line : line.text);
    return match?.[match.length > 1 ? 1 : 0];
  };
}
