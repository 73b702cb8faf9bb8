import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { run } from '../package/workspace.js';
import {
  CLIENT_RESULTS,
  HTTP_RESULTS,
  MIXED_RESULTS,
  SERVICE_REPORT,
  TLS_RESULTS,
} from './expected.js';
import { kit, project, reportOf } from './project.js';
import { NEWEST_NODE } from './runtimes.js';
import { distrustCertificate, surroundings } from './surroundings.js';

describe.each(['bun@latest', 'deno@latest'])('%s', (runtime) => {
  const user = project(runtime, { ...kit, '@electric-sql/pglite': 'latest' }, 'programs');
  const given = surroundings();

  test('runs the service from its TypeScript source, and exits', async () => {
    expect(await user.report('service.mts', '--print')).toMatchObject(SERVICE_REPORT);
  });

  test.each([
    ['http', HTTP_RESULTS],
    // Deno reads a TLS socket on while it is paused.
    ['https', { ...HTTP_RESULTS, backPressure: expect.objectContaining({ mebibytes: 48 }) }],
    ['clients', CLIENT_RESULTS],
    ['secureClients', CLIENT_RESULTS],
    ['pglite', CLIENT_RESULTS.session],
  ])('passes the checks of %s', async (part, results) => {
    expect(await user.report('runtime.mjs', given({ part }))).toEqual(results);
  });

  test('trusts the ca of a session, and only in that session', async () => {
    distrustCertificate();
    expect(await user.report('runtime.mjs', given({ part: 'tls' }))).toEqual(TLS_RESULTS);
  });

  test('reads settings from a file, and has logged by the time that it exits', async () => {
    const file = join(user.folder, 'shop.log');
    const line = { RETRIES: 2, msg: 'started', requestId: 'request-1', password: '[redacted]' };
    expect(await user.report('settings-and-log.mjs', given({ file }))).toMatchObject(line);
    expect(JSON.parse(await readFile(file, 'utf8'))).toMatchObject(line);
  });
});

describe('pnpm', () => {
  const tools = project(NEWEST_NODE, { pnpm: 'latest', typescript: 'latest' });
  const { folder } = project(NEWEST_NODE, {});
  const tool = (name, ...args) =>
    run(folder, join(tools.folder, 'node_modules/.bin', name), ...args);

  beforeAll(async () => {
    const packages = { ...kit, '@msgpack/msgpack': 'latest', '@types/node': '24' };
    const specifiers = Object.entries(packages).map(([name, range]) => `${name}@${range}`);
    const registry = (await run(folder, 'npm', 'config', 'get', 'registry')).trim();
    // Without hoisting, a package finds only the dependencies that it declares.
    const flags = ['--config.hoist=false', '--store-dir=../store', `--registry=${registry}`];
    await tool('pnpm', 'add', ...flags, ...specifiers);
  });

  test('every path type-checks, and the service runs in both formats', async () => {
    const flags = '--strict --skipLibCheck false --target es2022 --module nodenext --types node';
    await tool('tsc', ...flags.split(' '), 'paths.mts', 'paths.cts', 'service.mts', 'service.cts');
    for (const file of ['service.mjs', 'service.cjs']) {
      expect(await reportOf(folder, NEWEST_NODE, file, '--print')).toMatchObject(SERVICE_REPORT);
    }
  });

  test('the kit finds its peers', async () => {
    expect(await reportOf(folder, NEWEST_NODE, 'mixed.mjs', 'require')).toEqual(MIXED_RESULTS);
    expect(await reportOf(folder, NEWEST_NODE, 'optional.mjs', '@msgpack/msgpack')).toBe(5);
  });
});
