import { cp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { run } from '../package/workspace.js';
import { temporaryDirectory } from '../support/watchdog.js';
import { OPTIONAL_RESULTS, SERVICE_REPORT } from './expected.js';
import { kit, optionalPeers, project, reportOf } from './project.js';
import { NODES, OLDEST_NODE } from './runtimes.js';

const PGLITE = '@electric-sql/pglite';
// What every CommonJS package in an ES module bundle needs, ioredis and pg among them.
const REQUIRE =
  "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";

const user = project(OLDEST_NODE, kit);

/** Bundles into a folder that has no node_modules in it or above it. */
async function bundle(entry, { format, minify }) {
  const directory = temporaryDirectory('bundle');
  onTestFinished(directory.dispose);
  const outfile = join(directory.path, format === 'esm' ? 'main.mjs' : 'main.cjs');
  const { warnings } = await build({
    entryPoints: [join(user.folder, entry)],
    outfile,
    bundle: true,
    platform: 'node',
    target: 'node20',
    format,
    minify,
    banner: { js: format === 'esm' ? REQUIRE : '' },
    logLevel: 'silent',
  });
  expect(warnings).toEqual([]);
  await cp(join(user.folder, '.env'), join(directory.path, '.env'));
  const report = (node, ...args) => reportOf(directory.path, node, outfile, ...args);
  return { folder: directory.path, report };
}

const OPTIONS = ['cjs', 'esm'].flatMap((format) =>
  [false, true].map((minify) => ({ format, minify })),
);

describe.each(OPTIONS)('as $format, minify $minify, with no optional peer', (options) => {
  test.each(['service.mts', 'service.cts'])('%s runs', async (entry) => {
    const { report } = await bundle(entry, options);
    for (const node of NODES) expect(await report(node, '--print')).toMatchObject(SERVICE_REPORT);
  });

  test('every import path loads', async () => {
    await writeFile(
      join(user.folder, 'all.mts'),
      "import * as all from './paths.mts'; console.log(JSON.stringify(Object.values(all).map((path) => Object.keys(path).length)));",
    );
    const { report } = await bundle('all.mts', options);
    expect(await report(OLDEST_NODE)).not.toContain(0);
  });

  test('using an optional peer says what to install', async () => {
    const { report } = await bundle('optional.mjs', options);
    for (const peer of optionalPeers) {
      expect(await report(OLDEST_NODE, peer)).toEqual({
        code: 'MISSING_DEPENDENCY',
        message: expect.stringContaining(`npm install ${peer}`),
      });
    }
  });
});

describe('with the optional peers', () => {
  beforeAll(() => {
    const names = [...optionalPeers, '@opentelemetry/sdk-trace-node'];
    const latest = Object.fromEntries(names.map((name) => [name, 'latest']));
    return user.install(latest, '--legacy-peer-deps');
  });

  test.each(OPTIONS)('as $format, minify $minify, each works', async (options) => {
    const { folder, report } = await bundle('optional.mjs', options);
    for (const peer of optionalPeers.filter((name) => name !== PGLITE)) {
      expect(await report(OLDEST_NODE, peer)).toEqual(OPTIONAL_RESULTS[peer]);
    }
    // PGlite reads its own WebAssembly files, so it is installed beside the bundle.
    await run(folder, 'npm', 'install', '--prefix', '.', PGLITE);
    expect(await report(OLDEST_NODE, PGLITE)).toEqual(OPTIONAL_RESULTS[PGLITE]);
  });
});
