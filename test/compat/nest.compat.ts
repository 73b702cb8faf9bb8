import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cp, symlink, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { readJson, root, run } from '../package/workspace.js';
import { until } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';
import { kit, programOf, project } from './project.js';
import { NEWEST_NODE, NODES, OLDEST_NODE } from './runtimes.js';

const NEST_PACKAGES =
  'common core platform-express platform-fastify microservices websockets platform-ws'.split(' ');
const OTHER_PACKAGES = {
  '@types/ws': '8',
  'class-transformer': '0.5',
  'class-validator': 'latest',
  'reflect-metadata': '0.2',
  rxjs: '7',
  typescript: '5',
};
const COMPILE =
  '--strict --skipLibCheck --target es2022 --module nodenext --types node ' +
  '--experimentalDecorators --emitDecoratorMetadata';
const SUITES = ['adapters', 'nest', 'nest-shutdown'].map((name) => `test/server/${name}.test.ts`);

describe.each([
  ['11', OLDEST_NODE],
  ['12', NEWEST_NODE],
])('Nest %s on %s', (nest, node) => {
  const own = Object.fromEntries(NEST_PACKAGES.map((name) => [`@nestjs/${name}`, nest]));
  const user = project(node, { ...kit, ...own, ...OTHER_PACKAGES });
  const { folder } = user;

  beforeAll(async () => {
    // What the project does not install, such as vitest and Hono, is found in the checkout.
    await symlink(join(root, 'node_modules'), join(folder, '..', 'node_modules'));
    expect(await user.versionOf('@nestjs/core')).toMatch(new RegExp(`^${nest}\\.`));
    for (const extension of ['mts', 'cts']) {
      await cp(join(root, 'test/compat/nest/service.ts'), join(folder, `nest.${extension}`));
    }
    await user.tsc(`${COMPILE} nest.mts nest.cts`);
  });

  test("passes the adapters' shared suite and Nest's own", async () => {
    for (const part of ['server', 'support', 'log/helpers.ts']) {
      const filter = (path) => basename(path) !== 'tsconfig.json';
      await cp(join(root, 'test', part), join(folder, 'test', part), { recursive: true, filter });
    }
    // With no alias, `plinthkit` is the installed package.
    const config = {
      esbuild: { target: 'es2022' },
      test: { include: SUITES, testTimeout: 60_000 },
    };
    await writeFile(join(folder, 'vitest.config.mjs'), `export default ${JSON.stringify(config)};`);
    const vitest = join(root, 'node_modules/vitest/vitest.mjs');
    const reporters = ['--reporter=default', '--reporter=json', '--outputFile.json=report.json'];
    await user.run(vitest, 'run', ...reporters);

    const { testResults, numPassedTests, numTotalTests } = await readJson(folder, 'report.json');
    expect([testResults.length, numPassedTests]).toEqual([SUITES.length, numTotalTests]);
  });

  describe.each(['express', 'fastify'])('on %s', (platform) => {
    test.each(['mjs', 'cjs'])('nest.%s keeps its guards, pipes and transports', async (module) => {
      const messages = [
        'name must be longer than or equal to 2 characters',
        'age must be an integer number',
      ];
      expect(await user.report(`nest.${module}`, platform)).toMatchObject({
        guarded: Array(6).fill({ status: 403, error: { message: 'Forbidden resource' } }),
        cached: Array(2).fill({ status: 200, runs: 1 }),
        invalid: { status: 400, error: { issues: messages.map((message) => ({ message })) } },
        rpc: { status: 'error', message: 'No cat.' },
        ws: { event: 'joined', data: 'lobby' },
        closed: true,
      });
    });
  });
});

describe('examples/nest', () => {
  const directory = temporaryDirectory('nest');
  const folder = directory.path;
  afterAll(directory.dispose);

  beforeAll(async () => {
    const filter = (path) => !['node_modules', 'dist', '.env'].includes(basename(path));
    await cp(join(root, 'examples/nest'), folder, { recursive: true, filter });
    await run(folder, 'npm', 'pkg', 'set', `dependencies.plinthkit=${kit.plinthkit}`);
    await run(folder, 'npm', 'install', '--no-prefer-offline');
  });

  test('type-checks, with its test', async () => {
    expect(await run(folder, 'npx', 'tsc', '--noEmit')).toBe('');
  });

  test.each(NODES)('passes its Jest test on %s', async (node) => {
    const jest = 'node_modules/jest/bin/jest.js';
    const report = JSON.parse(await run(folder, programOf(node), jest, '--json'));
    expect(report).toMatchObject({ success: true, numPassedTests: report.numTotalTests });
  });

  test('builds, serves, and exits with 0 on SIGTERM', async () => {
    await run(folder, 'npm', 'run', 'build');
    const child = spawn(process.execPath, ['dist/main.js'], { cwd: folder, env: { PORT: '0' } });
    onTestFinished(() => void child.kill('SIGKILL'));
    const [printed, closed] = [{ stdout: '', stderr: '' }, once(child, 'close')];
    for (const name of Object.keys(printed)) {
      child[name].on('data', (bytes) => (printed[name] += bytes));
    }
    const [, url] = await until(() => /Listening on (\S+)\n/.exec(printed.stdout), {
      timeout: 60_000,
    });
    expect((await fetch(`${url}/ready`)).status).toBe(200);
    child.kill('SIGTERM');
    expect([await closed, printed.stderr]).toEqual([[0, null], '']);
  });
});
