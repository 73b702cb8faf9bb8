import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { temporaryDirectory } from '../support/watchdog.js';
import { commitToRepository, installInto, pack, readJson, run, tool } from './workspace.js';

// With an empty npm cache, the git installation downloads every development dependency.
const INSTALL_TIMEOUT = 600_000;

const directory = temporaryDirectory('package');
let tarball;

beforeAll(async () => {
  tarball = await pack(directory.path);
}, INSTALL_TIMEOUT);
afterAll(directory.dispose);

describe.each([
  ['tarball', async () => tarball],
  ['git', () => commitToRepository(directory.path)],
])('installed from %s', (source, specifier) => {
  const folder = join(directory.path, `from-${source}`);
  beforeAll(async () => installInto(folder, await specifier()), INSTALL_TIMEOUT);

  test.each(['import', 'require'])('works through %s, with one copy of the code', async (how) => {
    const { paths, used } = JSON.parse(await run(folder, process.execPath, 'main.mjs', how));
    expect(used).toEqual({ port: 8080, loads: 1, joined: 0, held: true });

    const { exports } = await readJson(folder, 'node_modules/plinthkit/package.json');
    expect([...Object.keys(paths), './package.json']).toEqual(Object.keys(exports));
    for (const [path, { names, shared }] of Object.entries(paths)) {
      expect(names, path).not.toEqual([]);
      expect(shared, path).toBe(true);
    }
  });

  test('holds the build and no sources, and brings no optional peer', async () => {
    const installed = join(folder, 'node_modules', 'plinthkit');
    const files = readdirSync(installed).filter((name) => !/^(README|node_modules)/.test(name));
    expect(files.sort()).toEqual(['LICENSE', 'dist', 'package.json']);
    const { peerDependenciesMeta } = await readJson(installed, 'package.json');
    const isInstalled = (name) => existsSync(join(folder, 'node_modules', name));
    expect(Object.keys(peerDependenciesMeta).filter(isInstalled)).toEqual([]);
  });

  if (source !== 'tarball') return;

  test.each([
    ['nodenext', ['typed.mts', 'typed.cts']],
    ['node16', ['typed.mts', 'typed.cts']],
    ['preserve', ['typed.mts']],
  ])('type-checks under "module": "%s" with skipLibCheck off', async (module, files) => {
    const flags = `--noEmit --declaration --strict --skipLibCheck false --target es2022 --lib es2022 --types node`;
    expect(await tool(folder, 'tsc', ...flags.split(' '), '--module', module, ...files)).toBe('');
  });
});

test('publint finds nothing', async () => {
  expect(await tool(directory.path, 'publint', 'run', tarball, '--strict')).toContain('All good');
});

test('attw finds nothing', { timeout: 180_000 }, async () => {
  expect(await tool(directory.path, 'attw', tarball)).toContain('No problems found');
});
