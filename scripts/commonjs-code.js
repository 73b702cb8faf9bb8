// Makes the CommonJS copy of the code from the ES modules in dist/. Jest cannot load ES modules
// without configuration, and a CommonJS application needs the CommonJS builds of kysely and zod.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { rollup } from 'rollup';

/** Packages that ship only ES modules. The CommonJS copy includes their code. */
const INCLUDED = ['any-ascii', 'get-east-asian-width', 'superjson', 'copy-anything', 'is-what'];
const PACKAGE_FOLDER = /^.*node_modules[\\/][^\\/]+/;

/** `entries` are the absolute paths of the import paths' ES modules. */
export async function writeCommonJsCode(dist, entries) {
  const kysely = join(dist, 'commonjs', 'kysely.cjs');
  const resolveId = (id, importer) => {
    if (id === 'kysely') return { id: kysely, external: true };
    if (INCLUDED.includes(id)) return createRequire(importer).resolve(id);
    return id.startsWith('.') || isAbsolute(id) ? null : { id, external: true };
  };
  const bundle = await rollup({
    input: Object.fromEntries(entries.map((file) => [entryName(dist, file), file])),
    plugins: [{ name: 'packages', resolveId }],
    makeAbsoluteExternalsRelative: true,
    // An import path must not load a driver because it shares an index file with its user.
    treeshake: { moduleSideEffects: false },
    onwarn(warning) {
      const ours = !PACKAGE_FOLDER.test(warning.id ?? '');
      if (ours && warning.code !== 'CIRCULAR_DEPENDENCY') throw new Error(warning.message);
    },
  });
  await bundle.write({
    dir: dist,
    format: 'cjs',
    entryFileNames: '[name].cjs',
    chunkFileNames: 'commonjs/[name].cjs',
    hoistTransitiveImports: false,
    esModule: true,
    generatedCode: { preset: 'es2015', symbols: false },
    externalLiveBindings: false,
    // With `file:` URLs only, where Rollup's own replacement also looks for a browser's document.
    plugins: [
      {
        name: 'import-meta',
        resolveImportMeta: () => "require('node:url').pathToFileURL(__filename).href",
      },
    ],
  });
  copyFileSync(fileURLToPath(new URL('./kysely.cjs', import.meta.url)), kysely);
  writeFileSync(join(dist, 'commonjs', 'LICENSES.txt'), licenses(bundle.watchFiles));
}

function entryName(dist, file) {
  return relative(dist, file).replace(/\.js$/, '').replaceAll(sep, '/');
}

function licenses(files) {
  const folders = new Set(files.flatMap((file) => PACKAGE_FOLDER.exec(file) ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const license = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    if (!license) throw new Error(`The CommonJS build includes ${name}, which has no licence file`);
    return `${name} ${version}\n\n${readFileSync(join(folder, license), 'utf8').trim()}\n`;
  });
  return ['This folder includes code of these packages.\n', ...notices].join('\n---\n\n');
}
