import { timeout } from '../../src/flow/index.js';
import { table } from '../harness/report.js';
import { inScope } from './scope.js';

/**
 * Runs each of a table's `checks` on each of its `libraries`. A check is `{ title, promised, run }`,
 * and `run(library, scope, shared)` gives the text of a cell. The kit must give the `promised` text,
 * and with `promisedOfAll` so must the peers. `shared` is what the table's `setUp(scope)` gave.
 */
export function observe(definition) {
  return inScope(async (scope) => runChecks(definition, await definition.setUp?.(scope)));
}

async function runChecks({ libraries, checks, rowPerLibrary, promisedOfAll }, shared) {
  const rows = [['Case', ...libraries.map(({ label }) => label)]];
  const broken = [];
  for (const { title, promised, run } of checks) {
    const row = [title];
    for (const library of libraries) {
      const name = `${title} (${library.label})`;
      const seen = await inScope((scope) =>
        timeout(() => run(library, scope, shared), '60s'),
      ).catch((cause) => {
        throw new Error(`The check could not finish: ${name}`, { cause });
      });
      if ((library.isKit || promisedOfAll) && seen !== promised)
        broken.push(`${name}: "${seen}", not "${promised}"`);
      row.push(seen);
    }
    rows.push(row);
  }
  const [header, ...body] = rowPerLibrary ? transposed(rows) : rows;
  return { markdown: table(header, body), broken };
}

function transposed(rows) {
  const [[, ...titles], ...body] = rows[0].map((_, column) => rows.map((row) => row[column]));
  return [['Library', ...titles], ...body];
}
