import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { KitError } from './errors.js';

/**
 * Loads an optional peer dependency at the moment that `feature` is first used.
 *
 * `bundled` is a plain `require` of the package, inside `try`. Bundlers take that to mean "include
 * it if it is installed". It gives nothing in an ES module, which has no `require`.
 */
export function requirePeer<Module>(
  name: string,
  feature: string,
  bundled: () => Module | undefined,
): Module {
  return bundled() ?? requireAtRunTime()(resolvePeer(name, feature));
}

/** The path of an optional peer's entry file. Bundlers do not see this lookup. */
export function resolvePeer(name: string, feature: string): string {
  try {
    return requireAtRunTime().resolve(name);
  } catch (cause) {
    throw new KitError(
      'MISSING_DEPENDENCY',
      `${feature} needs the package ${name}, which is in no node_modules at or above ${dirname(ownFile())}. Install it with: npm install ${name}`,
      { cause },
    );
  }
}

// webpack and Turbopack rewrite every call of an imported `createRequire`.
function requireAtRunTime(): NodeJS.Require {
  return process.getBuiltinModule('node:module').createRequire(ownFile());
}

/** A bundle has no `import.meta.url`, or one from the machine that built it. */
function ownFile(): string {
  const url: string | undefined = import.meta.url;
  if (url?.startsWith('file:') && existsSync(new URL(url))) return fileURLToPath(url);
  if (typeof __filename === 'string' && existsSync(__filename)) return resolve(__filename);
  return join(process.cwd(), 'index.js');
}
