import { readFile, writeFile } from 'node:fs/promises';
import { chart } from './chart.js';
import { headlines, markdown } from './report.js';

/** Replaces what stands between `<!-- name -->` and `<!-- /name -->`, for each name in `sections`. */
export async function fillSections(page, sections) {
  let text = await readFile(page, 'utf8');
  for (const [name, section] of Object.entries(sections)) {
    const [open, close] = [`<!-- ${name} -->`, `<!-- /${name} -->`];
    const [from, to] = [text.indexOf(open), text.indexOf(close)];
    if (from < 0 || to < from) throw new Error(`${page} lacks ${open} and ${close}`);
    text = `${text.slice(0, from)}${open}\n\n${section}\n\n${text.slice(to)}`;
  }
  await writeFile(page, text);
}

/** Writes one run into the page on performance, its chart and the README, so that they agree. */
export async function writeFigures(machine, suites, root = new URL('../../', import.meta.url)) {
  const tables = Object.entries(suites).map(([name, suite]) => [name, markdown(suite)]);
  await fillSections(new URL('docs/performance.md', root), {
    machine,
    ...Object.fromEntries(tables),
  });
  await writeFile(new URL('docs/performance.svg', root), chart(suites));
  await fillSections(new URL('README.md', root), { speed: `${headlines(suites)}\n\n${machine}` });
}
