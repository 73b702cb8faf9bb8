import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { runScript } from './script.js';
import { temporaryDirectory } from './watchdog.js';

/**
 * Runs `script` on a copy of a driver in whose source every `name` has another name, as a later
 * release of it might. Gives what the script prints as JSON.
 */
export async function runWithRenamed(script: URL, driver: string, name: string, args: string[]) {
  await using directory = temporaryDirectory('driver');
  const outfile = join(directory.path, 'main.cjs');
  const filter = new RegExp(`/node_modules/${driver}/.*\\.js$`);
  let found = false;
  const rename = async ({ path }: { path: string }) => {
    const source = await readFile(path, 'utf8');
    found ||= source.includes(name);
    return { contents: source.replaceAll(name, `${name}Renamed`) };
  };
  await build({
    entryPoints: [fileURLToPath(script)],
    outfile,
    bundle: true,
    platform: 'node',
    logLevel: 'error',
    plugins: [{ name: 'rename', setup: (bundler) => bundler.onLoad({ filter }, rename) }],
  });
  if (!found) throw new Error(`${driver} has no ${name}`);
  const { code, stdout, stderr } = await runScript(outfile, { args });
  if (code !== 0 || stderr) throw new Error(`The script ended with ${code}: ${stderr}`);
  return JSON.parse(stdout);
}
