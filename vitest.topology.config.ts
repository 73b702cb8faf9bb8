import { defineConfig } from 'vitest/config';
import base from './vitest.config.js';

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ['test/topology/**/*.test.ts'],
    exclude: [],
    // These tests mostly wait for servers, so two files run at once even on two cores.
    maxWorkers: 2,
    testTimeout: 120_000,
  },
});
