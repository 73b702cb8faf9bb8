import { existsSync, readdirSync } from 'node:fs';
import { cp, mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/watchdog.js';
import { readJson, root, run, tool } from './workspace.js';

async function write(directory, files) {
  for (const [name, text] of Object.entries(files)) {
    await mkdir(dirname(join(directory, name)), { recursive: true });
    await writeFile(join(directory, name), text);
  }
}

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
    await write(directory.path, { [`src/${folder}/case-${index}.ts`]: `import '${path}';\n` });
  }

  const args = ['lint', '--vcs-enabled=false', '--reporter=github', 'src'];
  const report = await tool(directory.path, 'biome', ...args).catch((error) => error.message);
  expect(cases.filter((_, index) => report.includes(`case-${index}.ts`))).toEqual(refused);
});

test('a script installs missing dependencies first, once, even in production mode', async () => {
  await using directory = temporaryDirectory('clone');
  await write(directory.path, {
    '.npmrc': 'omit=dev',
    'package.json': '{ "type": "module", "devDependencies": { "tool": "file:tool" } }',
    'tool/package.json': '{ "name": "tool", "version": "1.0.0" }',
    'tool/index.js': 'console.log("tool");',
    'main.js': 'console.log(process.argv[2]);',
  });
  await cp(join(root, 'scripts'), join(directory.path, 'scripts'), { recursive: true });
  const args = ['--import', './scripts/install-missing.js', '--import', 'tool', 'main.js'];
  const start = () => run(directory.path, process.execPath, ...args, '--serve');

  expect(await start()).toBe('tool\n--serve\n');
  // From here on, any run of npm would fail.
  await write(directory.path, { '.npmrc': 'workspace=none' });
  expect(await start()).toBe('tool\n--serve\n');
});
