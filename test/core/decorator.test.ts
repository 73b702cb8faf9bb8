import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { methodDecorator } from '../../src/core/decorator.js';
import { runScript } from '../support/index.js';

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
const LEGACY = path('fixtures/tsconfig.legacy.json');

it.each([
  ['standard', {}],
  ['legacy', { TSX_TSCONFIG_PATH: LEGACY }],
])('wraps methods, and only methods, as a %s decorator', async (mode, env) => {
  const { stdout, stderr } = await runScript(path('fixtures/decorated.ts'), { env });
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({
    mode,
    instance: 'hello Ada!?',
    onClass: 'hi.',
    signature: ['greet', 2],
    enumerable: [],
    refused: Array(3).fill('INVALID_DECORATOR_TARGET'),
  });
});

it('wraps a method with a private name', async () => {
  const twice = methodDecorator(
    'twice',
    (method) =>
      async function (...args) {
        return 2 * (await method.apply(this, args));
      },
  );
  class Counter {
    base = 20;
    @twice async #add(amount: number) {
      return this.base + amount;
    }
    total = () => this.#add(1);
  }
  expect(await new Counter().total()).toBe(42);
});

it('has the same types under experimentalDecorators', () => {
  const tsc = path('../../node_modules/typescript/bin/tsc');
  const result = spawnSync(process.execPath, [tsc, '-p', LEGACY], { encoding: 'utf8' });
  expect(result).toMatchObject({ status: 0, stdout: '' });
});
