import { createRequire } from 'node:module';
import { KitError } from './errors.js';

const require = createRequire(import.meta.url);

/** Loads an optional peer dependency at the moment that `feature` is first used. */
export function requirePeer<Module>(name: string, feature: string): Module {
  try {
    require.resolve(name);
  } catch (cause) {
    throw new KitError(
      'MISSING_DEPENDENCY',
      `${feature} needs the package ${name}. Install it with: npm install ${name}`,
      { cause },
    );
  }
  return require(name);
}
