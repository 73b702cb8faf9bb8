// Compiles src/ to dist/, as ES modules and as CommonJS.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeCommonJsCode } from './commonjs-code.js';
import { writeCommonJsTwins } from './commonjs-types.js';

// Both formats have the same declarations, so that a pool of one fits a cache of the other.
const CJS_TYPES = `// @ts-ignore Under "module": "node16", TypeScript does not know that Node can require ES modules.
export * from './index.js';
`;

const root = new URL('..', import.meta.url);
const at = (path) => fileURLToPath(new URL(path, root));
const { exports } = JSON.parse(readFileSync(at('package.json'), 'utf8'));

rmSync(at('dist'), { recursive: true, force: true });
const tsc = spawnSync('tsc -p tsconfig.build.json', { cwd: root, shell: true, stdio: 'inherit' });
if (tsc.status !== 0) process.exit(tsc.status ?? 1);

stampBuild(at('dist'));

const entries = [];
for (const [path, entry] of Object.entries(exports)) {
  if (typeof entry === 'string') continue;
  if (!existsSync(at(entry.default))) {
    throw new Error(`package.json exports "${path}", but the build made no ${entry.default}`);
  }
  entries.push(at(entry.default));
  writeFileSync(at(entry.require.replace(/\.cjs$/, '.d.cts')), CJS_TYPES);
}
writeCommonJsTwins(at('dist'));
await writeCommonJsCode(at('dist'), entries);

/** Copies of the kit in one process share their internals only when this hash is the same. */
function stampBuild(dist) {
  const hash = createHash('sha256');
  const files = readdirSync(dist, { recursive: true }).filter((name) => name.endsWith('.js'));
  for (const name of files.sort()) hash.update(readFileSync(join(dist, name)));
  const file = join(dist, 'core', 'copies.js');
  const [before, after] = readFileSync(file, 'utf8').split("const BUILD = 'source';");
  if (after === undefined) throw new Error(`${file} has no BUILD constant to replace`);
  writeFileSync(file, `${before}const BUILD = '${hash.digest('hex').slice(0, 16)}';${after}`);
}
