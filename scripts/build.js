// Compiles src/ to dist/, as ES modules and as CommonJS.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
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
