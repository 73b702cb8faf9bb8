import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, tool } from '../package/workspace.js';
import { temporaryDirectory } from '../support/watchdog.js';

const REFUSING = `type Refusing<T> = {
  [K in keyof T]-?: {} extends Pick<T, K> ? (Record<K, undefined> extends Pick<T, K> ? never : K) : never;
}[keyof T];`;

/** One line for each exported type of options that has no type parameter. */
function probesOf(folder) {
  const read = (file) => readFileSync(join(root, 'src', folder, file), 'utf8');
  const files = readdirSync(join(root, 'src', folder), { recursive: true });
  const source = files.flatMap((file) => (file.endsWith('.ts') ? read(file) : [])).join();
  const index = join(root, 'src', folder, 'index.js');
  return (read('index.ts').match(/\b\w+Options\b/g) ?? [])
    .filter((name) => source.includes(`export interface ${name} `))
    .map((name) => `(key: Refusing<import(${JSON.stringify(index)}).${name}>): never => key;`);
}

test('with exactOptionalPropertyTypes, each option still takes undefined', async () => {
  await using directory = temporaryDirectory('undefined-options');
  const probes = readdirSync(join(root, 'src'), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .flatMap(({ name }) => probesOf(name));
  expect(probes.length).toBeGreaterThan(30);
  const control = '(key: Refusing<{ control?: number }>): never => key;';
  writeFileSync(join(directory.path, 'probe.mts'), [REFUSING, control, ...probes].join('\n'));
  const config = {
    extends: join(root, 'tsconfig.json'),
    compilerOptions: {
      exactOptionalPropertyTypes: true,
      typeRoots: [join(root, 'node_modules/@types')],
    },
    files: ['probe.mts'],
    include: [],
  };
  writeFileSync(join(directory.path, 'tsconfig.json'), JSON.stringify(config));

  // The sources are not written for this flag, so only the probe's errors count.
  const output = await tool(directory.path, 'tsc', '-p', '.').catch((error) => error.message);
  expect(output.match(/probe\.mts.*/g)).toEqual([expect.stringContaining('"control"')]);
});
