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

// kysely 0.29 needs Node 22. It has no CommonJS build, so a test that loads it needs this flag.
describe.each([
  [OLDEST_NODE, '0.28', []],
  [NEWEST_NODE, '0.28', []],
  [NEWEST_NODE, '0.29', ['--experimental-vm-modules']],
])('Jest on %s, with kysely %s', (node, kysely, kyselyFlags) => {
  const user = project(node, { ...kit, ...JEST, kysely }, 'jest', 'programs');
  const { folder } = user;
  const write = (name, value) => writeFile(join(folder, name), JSON.stringify(value));

  async function passes(nodeFlags, ...args) {
    const jest = ['node_modules/jest/bin/jest.js', '--json', '--outputFile=report.json'];
    await user.run(...nodeFlags, ...jest, ...args);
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

  test.each(['loading', 'realms'])('%s.test.js passes with no configuration', (name) =>
    passes([], `${name}.test.js`),
  );

  test.each(['plain', 'timers'])('%s.test.js passes with only what kysely needs', (name) =>
    passes(kyselyFlags, `${name}.test.js`),
  );

  test('typed.spec.ts passes through ts-jest', async () => {
    await write('tsconfig.json', { compilerOptions, files: ['typed.spec.ts'] });
    // The project also has service.cjs and service.mjs, which Jest would prefer.
    const config = { preset: 'ts-jest', moduleFileExtensions: ['ts', 'js', 'json'] };
    await passes(kyselyFlags, `--config=${JSON.stringify(config)}`, 'typed.spec.ts');
  });
});
