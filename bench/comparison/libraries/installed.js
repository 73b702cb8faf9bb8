// What is installed, and what it ships.
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

/** The package.json of a peer. kysely is in the kit's own node_modules. */
export function manifestOf(folder) {
  const file = ['../..', '../../..']
    .map((base) => new URL(`${base}/node_modules/${folder}/package.json`, import.meta.url))
    .find(existsSync);
  return JSON.parse(readFileSync(file, 'utf8'));
}

export function labelOf(folder) {
  const { name, version } = manifestOf(folder);
  return `${name} ${version.replace(/^v/, '')}`;
}

export const KIT = { label: 'plinthkit', isKit: true };

/** The checks cause failures on purpose, so the kit's warnings would only be noise. */
export const quiet = { warn() {} };

export const bundlesForBrowser = {
  title: 'Bundles for a browser',
  promised: 'no',
  async run({ entry }) {
    const resolveDir = fileURLToPath(new URL('.', import.meta.url));
    const stdin = { contents: `export * from '${entry}';`, resolveDir };
    try {
      await build({ stdin, bundle: true, platform: 'browser', write: false, logLevel: 'silent' });
      return 'yes';
    } catch (error) {
      if (error.errors?.some(({ text }) => text.includes('resolve "node:'))) return 'no';
      throw error;
    }
  },
};
