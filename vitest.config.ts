import { fileURLToPath } from 'node:url';
import { configDefaults, defineConfig } from 'vitest/config';

const source = fileURLToPath(new URL('./src', import.meta.url));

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
    include: ['test/**/*.test.ts'],
    exclude: [...configDefaults.exclude, 'test/topology/**'],
    globalSetup: 'test/support/global-setup.ts',
    setupFiles: 'test/support/worker-setup.ts',
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
