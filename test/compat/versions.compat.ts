import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { pack } from '../package/workspace.js';
import { databaseUrl, redisUrl, uniqueName } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';
import { DRIVERS, FRAMEWORK_ANSWERS, OPTIONAL_RESULTS, SERVICE_REPORT } from './expected.js';
import { importPaths, project } from './project.js';
import { optionalPeers, peers, stacks } from './stacks.js';

const STRICT = '--strict --target es2022 --lib es2022 --types node';

const directory = temporaryDirectory('compat');
let tarball;

beforeAll(async () => {
  tarball = await pack(directory.path);
  // Someone else's release is news, and no reason to fail.
  for (const { name, newest, latest } of peers) {
    if (latest !== newest)
      console.warn(`${name}@latest is ${latest}, but the range ends at ${newest}`);
  }
});
afterAll(directory.dispose);

describe.each(Object.entries(stacks))('the %s stack', (name, stack) => {
  const user = project(join(directory.path, name));

  async function install(packages, ...flags) {
    await user.install(packages, ...flags);
    const named = Object.keys(packages).map(async (key) => `${key}@${await user.versionOf(key)}`);
    console.info(`${name}: ${(await Promise.all(named)).join(' ')}`);
  }

  beforeAll(async () => {
    await user.create(stack.node);
    await install({ plinthkit: `file:${tarball}`, ...stack.required });
  });

  test(`runs on Node ${stack.node}`, async () => {
    const version = await user.report('-p', 'JSON.stringify(process.versions.node)');
    expect(version.slice(0, stack.node.length + 1)).toBe(`${stack.node}.`);
  });

  describe('with no optional peer', () => {
    test.each([
      ['nodenext', 'paths.mts paths.cts typed.mts typed.cts'],
      ['preserve', 'paths.mts typed.mts'],
    ])('every path type-checks under "module": "%s", skipLibCheck off', async (module, files) => {
      const flags = `${STRICT} --skipLibCheck false --declaration --outDir types --module ${module}`;
      expect(await user.tsc(`${flags} ${files}`)).toBe('');
    });

    describe.each(['standard', 'experimental'])('under %s decorators', (decorators) => {
      beforeAll(async () => {
        const mode = `--experimentalDecorators ${decorators === 'experimental'}`;
        const flags = `${STRICT} --skipLibCheck false --module nodenext ${mode}`;
        await user.tsc(`${flags} --outDir ${decorators} service.mts service.cts`);
      });

      test.each(['mjs', 'cjs'])('service.%s uses all five clients and exits', async (module) => {
        const settings = {
          NAME: uniqueName(),
          REDIS_URL: redisUrl,
          DATABASE_URL: databaseUrl,
          RETRIES: '2',
        };
        const seen = await user.report(`${decorators}/service.${module}`, JSON.stringify(settings));
        expect(seen).toEqual({ module, decorators, ...SERVICE_REPORT });
      });
    });

    test.each(optionalPeers)('using %s says what to install', async (peer) => {
      expect(await user.report('optional.mjs', peer)).toEqual({
        code: 'MISSING_DEPENDENCY',
        message: expect.stringContaining(`npm install ${peer}`),
      });
    });
  });

  describe('with the optional peers and the frameworks', () => {
    beforeAll(async () => {
      // OpenTelemetry's SDK admits a new API version only some time after its release.
      await install(stack.optional, '--legacy-peer-deps');
      // The frameworks' own declarations are not ours to check.
      await user.tsc(`${STRICT} --skipLibCheck --module nodenext frameworks.mts`);
    });

    test.each(optionalPeers)('%s works', async (peer) => {
      expect(await user.report('optional.mjs', peer)).toEqual(OPTIONAL_RESULTS[peer]);
    });

    test.each(['express', 'fastify', 'hono'])('%s answers in the one shape', async (framework) => {
      expect(await user.report('frameworks.mjs', framework)).toMatchObject(FRAMEWORK_ANSWERS);
    });

    test.concurrent.each(importPaths)(
      '%s loads only its own drivers, and nothing optional',
      async (path) => {
        const watched = [...DRIVERS.plinthkit, ...Object.keys(stack.optional)];
        const loaded = await user.report('loaded.mjs', path);
        expect(loaded).toContain('plinthkit');
        expect(loaded.filter((key) => watched.includes(key))).toEqual(DRIVERS[path] ?? []);
      },
    );
  });
});
