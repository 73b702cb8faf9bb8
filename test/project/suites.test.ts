import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { readJson, root, tool } from '../package/workspace.js';

const { scripts } = await readJson(root, 'package.json');
const ci = readFileSync(join(root, '.ci/run'), 'utf8');
const scriptsInCi = Array.from(ci.matchAll(/^ *run_tests (\S+)$/gm), ([, name]) => name);

/** Asks vitest itself, with the arguments of the script. */
async function filesOf(script) {
  const args = scripts[script].split('vitest run ')[1].split(' ');
  const listed = await tool(root, 'vitest', 'list', ...args, '--filesOnly', '--json');
  return JSON.parse(listed).map(({ file }) => relative(root, file));
}

test('.ci/run runs every test script', () => {
  const testScripts = Object.keys(scripts).filter((name) => /^test(:|$)/.test(name));
  expect(scriptsInCi.toSorted()).toEqual(testScripts.toSorted());
});

test('every test file is in exactly one of the suites that .ci/run runs', async () => {
  const files = readdirSync(join(root, 'test'), { recursive: true })
    .map((file) => join('test', file))
    .filter((file) => /\.(test|spec|compat)\.[cm]?[jt]s$/.test(file))
    // These hold the files of the projects that a test sets up and runs with other tools.
    .filter((file) => !/\/(fixtures|consumer|node_modules)\/|^test\/compat\/.*\//.test(file));
  const run = await Promise.all(scriptsInCi.map(filesOf));
  expect(run.flat().sort()).toEqual(files.sort());
});
