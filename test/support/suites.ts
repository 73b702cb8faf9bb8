import type { Program } from './binaries.js';

/** The suite of `npm test`: every test file outside the folders below. */
export const DEFAULT_SUITE = 'default';

/**
 * Each other suite is the folder `test/<name>`, and `npm run test:<name>` runs it. These are the
 * programs that its tests run, besides Node and npm.
 */
export const SUITES: Record<string, Program[]> = {
  binaries: ['redis', 'postgres', 'perl'],
  topology: ['redis', 'postgres', 'pgbouncer', 'nutcracker'],
  dialects: ['mariadb'],
  soak: ['redis', 'postgres'],
  package: ['git', 'redis'],
};
