export const count = (value) => Number(value.toPrecision(3)).toLocaleString('en-US');

/** The name and figure of the first of `names`, and the others as text. */
export function against(results, [name, ...rest], figure = 'perSecond') {
  const others = rest.map((other) => `${other} ${count(results[other][figure])}`);
  return { name, value: results[name][figure], others };
}

/** Like `against`, for the best of `names`. */
export function best(results, names, figure = 'perSecond', better = Math.max) {
  const value = better(...names.map((name) => results[name][figure]));
  const name = names.find((name) => results[name][figure] === value);
  return against(results, [name, ...names.filter((other) => other !== name)], figure);
}

/** One case of a suite. Its target is `atLeast`, `atMost` or nothing. */
export function compared(title, ours, peer, { atLeast, atMost, lessIsBetter = !!atMost } = {}) {
  const ratio = ours / peer.value;
  const met = atMost ? ratio <= atMost : ratio >= (atLeast ?? 0);
  const goal = atMost ? `at most ${atMost}x` : atLeast && `at least ${atLeast}x`;
  // For the chart, where more is always better.
  const [lead, wantedLead] = lessIsBetter ? [1 / ratio, atMost && 1 / atMost] : [ratio, atLeast];
  return { title, ours, peer, ratio, met, goal, lead, wantedLead };
}

export function heapNote(title, { heap }) {
  return `${title}: ${heap.map((size) => size.toFixed(1)).join(', ')} MiB.`;
}

/** A suite's cases as a Markdown table, and its notes. */
export function markdown({ cases, notes = [] }) {
  const header = ['Case', 'plinthkit', 'Peer', 'Ratio', 'Target', 'Other peers'];
  const rows = cases.map(({ title, ours, peer, ratio, met, goal }) => [
    title,
    count(ours),
    `${peer.name} ${count(peer.value)}`,
    `${ratio.toFixed(2)}x`,
    goal ? `${goal}: ${met ? 'met' : '**missed**'}` : 'none',
    peer.others.join(', '),
  ]);
  return [table(header, rows), ...notes].join('\n\n');
}

export function table(header, rows) {
  return [header, header.map(() => '---'), ...rows]
    .map((row) => `| ${row.join(' | ')} |`)
    .join('\n');
}
