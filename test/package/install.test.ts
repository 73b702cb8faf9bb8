import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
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

  test.each(['import', 'require'])('works through %s, on a pool of the other', async (how) => {
    const { paths, used } = JSON.parse(await run(folder, process.execPath, 'main.mjs', how));
    expect(used).toEqual({ port: 8080, loads: 1, joined: 0, held: true });

    const { exports } = await readJson(folder, 'node_modules/plinthkit/package.json');
    expect([...Object.keys(paths), './package.json']).toEqual(Object.keys(exports));
    for (const [path, { names, otherNames }] of Object.entries(paths)) {
      expect(names, path).not.toEqual([]);
      expect(names, path).toEqual(otherNames);
    }
  });

  test('holds the build and the manual but no sources, and brings no optional peer', async () => {
    const installed = join(folder, 'node_modules', 'plinthkit');
    const files = readdirSync(installed).filter((name) => !/^(README|node_modules)/.test(name));
    expect(files.sort()).toEqual(['LICENSE', 'dist', 'docker-compose.yml', 'docs', 'package.json']);
    const { peerDependenciesMeta } = await readJson(installed, 'package.json');
    const isInstalled = (name) => existsSync(join(folder, 'node_modules', name));
    expect(Object.keys(peerDependenciesMeta).filter(isInstalled)).toEqual([]);
  });

  if (source !== 'tarball') return;

  test('every link of the README and the manual leads to a file of the package', () => {
    const installed = join(folder, 'node_modules', 'plinthkit');
    const manual = readdirSync(join(installed, 'docs'), { recursive: true })
      .filter((name) => name.endsWith('.md'))
      .map((name) => join('docs', name));
    const targets = ['README.md', ...manual].flatMap((page) => {
      const text = readFileSync(join(installed, page), 'utf8').replace(/```.*?```|`.*?`/gs, '');
      const links = text.matchAll(/\]\((?!https?:)([^)#]+)/g);
      return Array.from(links, ([, file]) => join(dirname(page), file));
    });
    expect(targets).toContain('docs/cache.md');
    expect(targets.filter((file) => !existsSync(join(installed, file)))).toEqual([]);
  });

  test('shares its context and errors with another release, and refuses its pool', async () => {
    const other = join(folder, 'node_modules', 'other-release');
    cpSync(join(folder, 'node_modules', 'plinthkit'), other, { recursive: true });
    const file = join(other, 'dist/core/copies.js');
    writeFileSync(file, readFileSync(file, 'utf8').replace(/BUILD = '\w+'/, "BUILD = 'other'"));
    expect(JSON.parse(await run(folder, process.execPath, 'releases.mjs'))).toEqual({
      requestId: 'request-1',
      isOptionError: true,
      refusal: expect.stringContaining('another release'),
    });
  });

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
