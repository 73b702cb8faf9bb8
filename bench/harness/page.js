import { readFile, writeFile } from 'node:fs/promises';
import { chart } from './chart.js';
import { markdown } from './report.js';

const page = new URL('../../docs/performance.md', import.meta.url);

/** Replaces what stands between `<!-- name -->` and `<!-- /name -->`, and draws the chart. */
export async function writePage(machine, suites) {
  const parts = Object.entries(suites).map(([name, suite]) => [name, markdown(suite)]);
  let text = await readFile(page, 'utf8');
  for (const [name, part] of [['machine', machine], ...parts]) {
    const [open, close] = [`<!-- ${name} -->`, `<!-- /${name} -->`];
    const [from, to] = [text.indexOf(open), text.indexOf(close)];
    if (from < 0 || to < from) throw new Error(`docs/performance.md lacks ${open} and ${close}`);
    text = `${text.slice(0, from)}${open}\n\n${part}\n\n${text.slice(to)}`;
  }
  await writeFile(page, text);
  await writeFile(new URL('performance.svg', page), chart(suites));
}
