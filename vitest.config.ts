import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { configDefaults, defineConfig } from 'vitest/config';
import { DEFAULT_SUITE, SUITES } from './test/support/suites.js';

const source = fileURLToPath(new URL('./src', import.meta.url));
const named = Object.keys(SUITES);

function suite(name: string, include: string, exclude: string[], testTimeout: number) {
  return {
    extends: true as const,
    test: {
      name,
      include: [`${include}/**/*.test.ts`],
      exclude: [...configDefaults.exclude, ...exclude.map((folder) => `${folder}/**`)],
      globalSetup: 'test/support/global-setup.ts',
      setupFiles: 'test/support/worker-setup.ts',
      testTimeout,
      hookTimeout: 60_000,
    },
  };
}

export default defineConfig({
  // An ES2022 target makes esbuild compile decorators and `await using`, which Node 20 lacks.
  esbuild: { target: 'es2022' },
  resolve: {
    alias: [
      { find: /^plinthkit$/, replacement: `${source}/index.ts` },
      { find: /^plinthkit\/(\w+)$/, replacement: `${source}/$1/index.ts` },
    ],
  },
  test: {
    // Many tests wait for a server or a timer, so more files than cores run at once.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    projects: [
      suite(
        DEFAULT_SUITE,
        'test',
        named.map((name) => `test/${name}`),
        60_000,
      ),
      ...named.map((name) => suite(name, `test/${name}`, [], 120_000)),
    ],
  },
});
