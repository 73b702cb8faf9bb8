import { verdict } from './report.js';

const WIDTH = 860;
const ROW = 22;
const TOP = 58;
const [LEFT, RIGHT] = [400, WIDTH - 100];
const [AHEAD, BEHIND] = ['#2a7ab0', '#c8641e'];

const text = (x, y, content, attributes = '') =>
  `<text x="${x}" y="${y}" ${attributes}>${content.replaceAll('`', '')}</text>`;

const upright = (x, from, to, stroke) =>
  `<line x1="${x}" x2="${x}" y1="${from}" y2="${to}" stroke="${stroke}"/>`;

/** An SVG of each case's lead over its peer, on a logarithmic scale. */
export function chart(suites) {
  const rows = Object.entries(suites).flatMap(([suite, { cases }]) =>
    cases.map((found) => ({ ...found, title: `${suite}: ${found.title}` })),
  );
  const powers = rows.map(({ lead }) => Math.log2(lead));
  const least = Math.floor(Math.min(-1, ...powers));
  const most = Math.ceil(Math.max(1, ...powers));
  const x = (lead) =>
    Math.round(LEFT + ((Math.log2(lead) - least) / (most - least)) * (RIGHT - LEFT));
  const bottom = TOP + rows.length * ROW;

  const grid = Array.from({ length: most - least + 1 }, (_, step) => 2 ** (least + step)).flatMap(
    (lead) => [
      upright(x(lead), TOP, bottom, lead === 1 ? '#555' : '#e3e3e3'),
      text(x(lead), TOP - 6, `${lead}x`, 'text-anchor="middle" fill="#555"'),
    ],
  );
  const bars = rows.flatMap(({ title, lead }, index) => {
    const y = TOP + index * ROW;
    const [from, to] = [x(Math.min(lead, 1)), x(Math.max(lead, 1))];
    const fill = lead < 1 ? BEHIND : AHEAD;
    return [
      text(LEFT - 12, y + 15, title, 'text-anchor="end"'),
      `<rect x="${from}" y="${y + 5}" width="${to - from}" height="12" fill="${fill}"/>`,
      text(WIDTH - 10, y + 15, verdict(lead), 'text-anchor="end"'),
    ];
  });

  const title =
    'plinthkit beside the peer in each case. A bar to the left is slower, and to the right faster.';
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 12}" font-family="sans-serif" font-size="12">
<title>${title}</title>
<rect width="100%" height="100%" fill="#fff"/>
${[text(12, 24, title, 'font-size="14"'), ...grid, ...bars].join('\n')}
</svg>
`;
}
