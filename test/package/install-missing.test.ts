import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/watchdog.js';
import { writeFiles } from '../support/write-files.js';
import { root, run } from './workspace.js';

test('a script installs missing dependencies first, once, even in production mode', async () => {
  await using directory = temporaryDirectory('clone');
  await writeFiles(directory.path, {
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
  await writeFiles(directory.path, { '.npmrc': 'workspace=none' });
  expect(await start()).toBe('tool\n--serve\n');
});
