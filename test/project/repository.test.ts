import { existsSync, readdirSync } from 'node:fs';
import { cp, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import semver from 'semver';
import { expect, test } from 'vitest';
import { readJson, root, tool } from '../package/workspace.js';
import { temporaryDirectory } from '../support/watchdog.js';
import { writeFiles } from '../support/write-files.js';

test('every folder of src/ but core is an import path, for old resolvers too', async () => {
  const { exports, typesVersions } = await readJson(root, 'package.json');
  const folders = readdirSync(join(root, 'src'))
    .filter((name) => name !== 'core' && existsSync(join(root, 'src', name, 'index.ts')))
    .sort();
  const paths = ['.', './package.json', ...folders.map((name) => `./${name}`)];
  expect(Object.keys(exports).sort()).toEqual(paths.sort());
  expect(Object.keys(typesVersions['*']).sort()).toEqual(folders);
});

test('the lock file names no registry', async () => {
  expect(await readFile(join(root, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
});

test('every locked package admits the oldest Node, so that installing prints no engine warning', async () => {
  const { packages } = await readJson(root, 'package-lock.json');
  const oldest = semver.minVersion(packages[''].engines.node);
  const warned = Object.entries(packages).filter(
    ([, { engines, optional }]) => !optional && !semver.satisfies(oldest, engines?.node ?? '*'),
  );
  expect(warned.map(([path]) => path)).toEqual([]);
});

test('the linter holds the import rules', async () => {
  const allowed = [
    ['core', './errors.js'],
    ['redis', '../log/warnings.js'],
    ['cache', '../redis/index.js'],
    ['cache', './stores/memory.js'],
    ['cache/stores', '../settings.js'],
    ['cache/stores', '../../core/index.js'],
    ['database/query', '../driver/pool.js'],
    ['validation', '../i18n/index.js'],
    ['repository', '../database/index.js'],
  ];
  const refused = [
    ['core', '../log/index.js'],
    ['redis', '../settings/index.js'],
    ['cache', '../lock/index.js'],
    ['cache', '../index.js'],
    ['cache', 'plinthkit/lock'],
    ['cache/stores', '../../database/index.js'],
    ['flow', '../redis/index.js'],
    ['errors', '../http/index.js'],
    ['server', '../repository/index.js'],
  ];
  const cases = [...allowed, ...refused];
  await using directory = temporaryDirectory('lint');
  await cp(join(root, 'biome.json'), join(directory.path, 'biome.json'));
  for (const [index, [folder, path]] of cases.entries()) {
    await writeFiles(directory.path, { [`src/${folder}/case-${index}.ts`]: `import '${path}';\n` });
  }

  const args = ['lint', '--vcs-enabled=false', '--reporter=github', 'src'];
  const report = await tool(directory.path, 'biome', ...args).catch((error) => error.message);
  expect(cases.filter((_, index) => report.includes(`case-${index}.ts`))).toEqual(refused);
});
