import type { TestProject } from 'vitest/node';
import { disposeAll } from './helpers.js';
import { provideServers } from './provide.js';
import { thisMachine } from './provisioning.js';
import { refusedPrograms } from './refused-programs.js';
import { DEFAULT_SUITE, SUITES } from './suites.js';
import { installTestDrivers } from './test-drivers.js';

declare module 'vitest' {
  interface ProvidedContext {
    refusedPrograms?: string;
  }
}

/** Runs for each suite before the test workers start, so they inherit the variables that it sets. */
export default async function setup(project: TestProject) {
  const programs = SUITES[project.name] ?? [];
  if (project.name === 'dialects') installTestDrivers(console.error);
  const started = [await provideServers(thisMachine(), programs, console.error)];
  if (project.name === DEFAULT_SUITE) {
    const refused = refusedPrograms();
    project.provide('refusedPrograms', refused.path);
    started.push(refused);
  }
  return () => disposeAll(started);
}
