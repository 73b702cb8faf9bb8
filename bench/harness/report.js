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

/**
 * One case of a suite. `lead` is above 1 where the kit is faster. The project's aim, `atLeast` or
 * `atMost` times the peer's figure, is for the terminal alone. A `headline` puts the case in the README.
 */
export function compared(title, ours, peer, options = {}) {
  const { atLeast = 0, atMost, lessIsBetter = atMost !== undefined, headline } = options;
  const ratio = ours / peer.value;
  const aim = atMost ? `at most ${atMost}x` : `at least ${atLeast}x`;
  const met = atMost ? ratio <= atMost : ratio >= atLeast;
  const miss = met ? undefined : `${title}: ${ratio.toFixed(2)}x ${peer.name}, the aim is ${aim}`;
  return { title, headline, ours, peer, lead: lessIsBetter ? 1 / ratio : ratio, miss };
}

/** A lead in words. Within a tenth, another run could turn it around. */
export function verdict(lead) {
  const times = Math.max(lead, 1 / lead);
  if (times < 1.1) return 'about equal';
  return `${times.toFixed(1)}x ${lead > 1 ? 'faster' : 'slower'}`;
}

export function heapNote(title, { heap }) {
  return `${title}: ${heap.map((size) => size.toFixed(1)).join(', ')} MiB.`;
}

const COLUMNS = ['Case', 'plinthkit', 'Peer', 'plinthkit is'];
const cells = ({ ours, peer, lead }) => [
  count(ours),
  `${peer.name} ${count(peer.value)}`,
  verdict(lead),
];

/** A suite's cases as a Markdown table, and its notes. */
export function markdown({ cases, notes = [] }) {
  const rows = cases.map((found) => [found.title, ...cells(found), found.peer.others.join(', ')]);
  return [table([...COLUMNS, 'Other peers'], rows), ...notes].join('\n\n');
}

/** The README's table. */
export function headlines(suites) {
  const cases = Object.values(suites).flatMap(({ cases }) => cases);
  const rows = cases.flatMap((found) =>
    found.headline ? [[found.headline, ...cells(found)]] : [],
  );
  return table(COLUMNS, rows);
}

export function table(header, rows) {
  return [header, header.map(() => '---'), ...rows]
    .map((row) => `| ${row.join(' | ')} |`)
    .join('\n');
}
