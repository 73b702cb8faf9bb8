// Compiles src/ to dist/, and gives each import path an entry for `require`.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { writeCommonJsTwins } from './commonjs-types.js';

// There is one copy of the code: `require` loads the ES module, as Node does from 20.19 on.
const CJS_ENTRY = "module.exports = require('./index.js');\n";
const CJS_TYPES = `// @ts-ignore Under "module": "node16", TypeScript does not know that Node can require ES modules.
export * from './index.js';
`;

const root = new URL('..', import.meta.url);
const at = (path) => new URL(path, root);
const { exports } = JSON.parse(readFileSync(at('package.json'), 'utf8'));

rmSync(at('dist'), { recursive: true, force: true });
const tsc = spawnSync('tsc -p tsconfig.build.json', { cwd: root, shell: true, stdio: 'inherit' });
if (tsc.status !== 0) process.exit(tsc.status ?? 1);

for (const [path, entry] of Object.entries(exports)) {
  if (typeof entry === 'string') continue;
  if (!existsSync(at(entry.default))) {
    throw new Error(`package.json exports "${path}", but the build made no ${entry.default}`);
  }
  writeFileSync(at(entry.require), CJS_ENTRY);
  writeFileSync(at(entry.require.replace(/\.cjs$/, '.d.cts')), CJS_TYPES);
}
writeCommonJsTwins(fileURLToPath(at('dist')));
