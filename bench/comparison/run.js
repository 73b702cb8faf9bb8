// npm run compare [-- --no-write]: runs the same checks on the kit and on its peers, prints the
// tables, and writes them into the manual. It fails if the kit does not do what the manual says.
import { provideServers } from '../../test/support/provide.js';
import { thisMachine } from '../../test/support/provisioning.js';
import { fillSections } from '../harness/page.js';
import { installPeers } from '../harness/peers.js';
import { observe } from './observe.js';

/** Each name is a file in tables/, and a marked section of that page. */
const PAGES = {
  'comparison.md': ['races', 'bentocache', 'redlock', 'ky', 'kysely'],
  'guides/move-from-other-libraries.md': ['from-axios', 'from-cache-manager', 'from-redlock'],
};
/** The guide gives these results in its own words. */
const PRINTED_ONLY = ['axios-calls', 'rolling-deploy'];

const options = process.argv.slice(2);
if (options.some((option) => option !== '--no-write')) {
  console.error('Usage: npm run compare [-- --no-write]');
  process.exit(2);
}

installPeers();
const tables = {};
const broken = [];
const servers = await provideServers(thisMachine(), ['redis'], console.error);
try {
  for (const name of [...Object.values(PAGES).flat(), ...PRINTED_ONLY]) {
    const result = await observe(await import(`./tables/${name}.js`));
    console.log(`## ${name}\n\n${result.markdown}\n`);
    tables[name] = result.markdown;
    broken.push(...result.broken);
  }
} finally {
  await servers.dispose();
}

if (broken.length > 0) {
  console.error(`The manual's promises do not hold:\n${broken.join('\n')}`);
  process.exitCode = 1;
} else if (!options.includes('--no-write')) {
  for (const [page, names] of Object.entries(PAGES)) {
    const sections = Object.fromEntries(names.map((name) => [name, tables[name]]));
    await fillSections(new URL(`../../docs/${page}`, import.meta.url), sections);
  }
}
