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
    ['cache', './store/memory-store.js'],
    ['cache/read', '../store/cache-store.js'],
    ['cache/read', '../settings.js'],
    ['cache/read', '../../core/index.js'],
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
    ['cache/read', '../../database/index.js'],
    ['cache', '../store/index.js'],
    ['cache/read', '../../store/index.js'],
    ['http/transport', 'undici/lib/core/util.js'],
    ['database/driver', 'pg/lib/utils.js'],
    ['redis', 'ioredis/built/utils'],
    ['server', 'fastify/lib/symbols.js'],
    ['core', 'pg/lib/utils.js'],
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

test('the linter refuses an import circle, even one of types alone', async () => {
  await using directory = temporaryDirectory('lint');
  await cp(join(root, 'biome.json'), join(directory.path, 'biome.json'));
  await writeFiles(directory.path, {
    'src/cache/hen.ts': "import type { Egg } from './egg.js';\nexport type Hen = { lays: Egg };\n",
    'src/cache/egg.ts': "import type { Hen } from './hen.js';\nexport type Egg = { from: Hen };\n",
  });
  const linted = tool(directory.path, 'biome', 'lint', '--vcs-enabled=false', 'src');
  await expect(linted).rejects.toThrow('noImportCycles');
});
