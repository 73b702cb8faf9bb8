import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { readJson } from '../package/workspace.js';
import { SERVICE_REPORT, TIMER_RESULTS } from './expected.js';
import { importPaths, kit, project } from './project.js';
import { NEWEST_NODE, OLDEST_NODE } from './runtimes.js';
import { surroundings } from './surroundings.js';

const JEST = {
  '@types/jest': '30',
  '@types/node': '20',
  jest: '30',
  'ts-jest': '29',
  // ts-jest needs the compiler's JavaScript API, which version 7 does not have.
  typescript: '5',
};
const compilerOptions = {
  module: 'commonjs',
  target: 'es2022',
  strict: true,
  esModuleInterop: true,
  resolveJsonModule: true,
  experimentalDecorators: true,
};

const given = surroundings();

// kysely 0.29 has no CommonJS build, and needs Node 22.
describe.each([
  [OLDEST_NODE, '0.28'],
  [NEWEST_NODE, '0.28'],
  [NEWEST_NODE, '0.29'],
])('Jest on %s, with kysely %s', (node, kysely) => {
  const user = project(node, { ...kit, ...JEST, kysely }, 'jest', 'programs');
  const { folder } = user;
  const write = (name, value) => writeFile(join(folder, name), JSON.stringify(value));

  async function passes(...args) {
    await user.run('node_modules/jest/bin/jest.js', '--json', '--outputFile=report.json', ...args);
    const { numPassedTests, numTotalTests } = await readJson(folder, 'report.json');
    expect(numPassedTests).toBe(numTotalTests);
  }

  beforeAll(async () => {
    const results = { service: SERVICE_REPORT, timers: TIMER_RESULTS };
    await write('expected.json', { importPaths, given: JSON.parse(given()), ...results });
    await user.tsc('--target es2022 --module nodenext --skipLibCheck --types node service.cts');
    buildSync({
      entryPoints: [join(folder, 'timer-checks.mjs')],
      outfile: join(folder, 'timer-checks.cjs'),
      bundle: true,
      platform: 'node',
      packages: 'external',
    });
  });

  test.each(['plain', 'realms', 'timers'])('%s.test.js passes with no configuration', (name) =>
    passes(`${name}.test.js`),
  );

  test('typed.spec.ts passes through ts-jest', async () => {
    await write('tsconfig.json', { compilerOptions, files: ['typed.spec.ts'] });
    // The project also has service.cjs and service.mjs, which Jest would prefer.
    const config = { preset: 'ts-jest', moduleFileExtensions: ['ts', 'js', 'json'] };
    await passes(`--config=${JSON.stringify(config)}`, 'typed.spec.ts');
  });
});
