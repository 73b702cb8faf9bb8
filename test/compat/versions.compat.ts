import { beforeAll, describe, expect, test } from 'vitest';
import {
  DRIVERS,
  FRAMEWORK_ANSWERS,
  MIXED_RESULTS,
  OPTIONAL_RESULTS,
  SERVICE_REPORT,
} from './expected.js';
import { importPaths, kit, optionalPeers, project } from './project.js';
import { peers, stacks } from './stacks.js';

const STRICT = '--strict --target es2022 --lib es2022 --types node';

beforeAll(() => {
  // Someone else's release is news, and no reason to fail.
  for (const { name, newest, latest } of peers) {
    if (latest !== newest)
      console.warn(`${name}@latest is ${latest}, but the range ends at ${newest}`);
  }
});

describe.each(Object.entries(stacks))('the %s stack', (_name, stack) => {
  const user = project(stack.node, { ...kit, ...stack.required });

  test(`runs on ${stack.node}`, async () => {
    const version = await user.report('-p', 'JSON.stringify(process.versions.node)');
    expect(`node@${version}`.slice(0, stack.node.length + 1)).toBe(`${stack.node}.`);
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
        const seen = await user.report(`${decorators}/service.${module}`, '--print');
        expect(seen).toEqual({ module, decorators, ...SERVICE_REPORT });
      });
    });

    test.each(['require', 'import'])(
      'an app that loads its drivers by %s shares them with the kit, and may mix both ways',
      async (how) => expect(await user.report('mixed.mjs', how)).toEqual(MIXED_RESULTS),
    );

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
      await user.install(stack.optional, '--legacy-peer-deps');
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
