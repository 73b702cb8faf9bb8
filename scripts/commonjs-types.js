// kysely 0.28 declares its classes twice, for `import` and for `require`, and the two are not
// assignable to each other. So that a CommonJS project's `sql` and `Kysely` fit the kit's handles,
// each declaration file that leads to kysely gets a CommonJS twin. All others stay single.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const RELATIVE_IMPORT = /(?<=(?:from |import\(?) ?['"])(\.[^'"]*)\.js(?=['"])/g;
const HEADER = `// @ts-nocheck Under "module": "node16", TypeScript does not know that Node can require ES modules.\n`;

/** Writes the twins into the folder `dist`. */
export function writeCommonJsTwins(dist) {
  const texts = new Map(
    readdirSync(dist, { recursive: true })
      .filter((name) => name.endsWith('.d.ts'))
      .map((name) => [join(dist, name), readFileSync(join(dist, name), 'utf8')]),
  );
  const target = (file, stem) => join(dirname(file), `${stem}.d.ts`);
  const imports = (file, wanted) =>
    [...texts.get(file).matchAll(RELATIVE_IMPORT)].some(([, to]) => target(file, to) === wanted);

  const files = [...texts.keys()];
  const twinned = new Set(files.filter((file) => /['"]kysely['"]/.test(texts.get(file))));
  // Iterating a Set also visits what is added meanwhile.
  for (const reached of twinned) {
    for (const file of files) if (imports(file, reached)) twinned.add(file);
  }

  for (const file of twinned) {
    const toTwin = (path, stem) => (twinned.has(target(file, stem)) ? `${stem}.cjs` : path);
    const text = texts.get(file).replace(RELATIVE_IMPORT, toTwin);
    writeFileSync(file.replace(/\.ts$/, '.cts'), HEADER + text);
  }
}
