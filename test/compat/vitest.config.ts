import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

// No alias to src/: these tests see only the installed package.
export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  esbuild: { target: 'es2022' },
  test: {
    include: ['test/compat/*.compat.ts'],
    globalSetup: ['test/support/global-setup.ts', 'test/compat/global-setup.ts'],
    setupFiles: 'test/support/worker-setup.ts',
    maxWorkers: 2,
    maxConcurrency: 2,
    testTimeout: 180_000,
    // With an empty npm cache, a project downloads all of its packages.
    hookTimeout: 600_000,
  },
});
