export const count = (value) => Number(value.toPrecision(3)).toLocaleString('en-US');

export function printTable(header, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  console.log(['', line(header), line(header.map(() => '---')), ...rows.map(line)].join('\n'));
}

/** The name and figure of the best of `names`. */
export function best(results, names, figure = 'perSecond', better = Math.max) {
  const value = better(...names.map((name) => results[name][figure]));
  return { name: names.find((name) => results[name][figure] === value), value };
}

/** One row under `TARGET_HEADER`. `target` is `{ atLeast }`, `{ atMost }` or nothing. */
export function targetRow(title, ours, peer, { atLeast, atMost } = {}) {
  const ratio = ours / peer.value;
  const met = atLeast ? ratio >= atLeast : ratio <= atMost;
  const goal = atLeast ? `at least ${atLeast}x` : `at most ${atMost}x`;
  const verdict = atLeast || atMost ? `${goal}: ${met ? 'met' : 'MISSED'}` : 'none';
  return [
    title,
    count(ours),
    `${count(peer.value)} (${peer.name})`,
    `${ratio.toFixed(2)}x`,
    verdict,
  ];
}

export const TARGET_HEADER = ['Case', 'plinthkit', 'Best peer', 'Ratio', 'Target'];

export function printAll(cases) {
  const rows = Object.entries(cases).flatMap(([title, results]) =>
    Object.entries(results).map(([name, figures]) => [
      title,
      name,
      Object.entries(figures)
        .map(([figure, value]) => `${figure} ${count(value)}`)
        .join(', '),
    ]),
  );
  printTable(['Case', 'Contender', 'Median'], rows);
}

export function printHeap(title, { heap }) {
  console.log(`\n${title}: ${heap.map((size) => size.toFixed(1)).join(', ')} MiB`);
}
