import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFile, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { uniqueName, until } from '../support/index.js';
import { kit, programOf, project } from './project.js';
import { NEWEST_NODE } from './runtimes.js';

const NEXT = 'node_modules/next/dist/bin/next';
const PATIENCE = { timeout: 120_000 };

const user = project(NEWEST_NODE, { ...kit, next: '16', react: '19', 'react-dom': '19' }, 'next');
const { folder } = user;
const prices = createServer((_request, response) => response.end('{ "price": 12 }'));

beforeAll(async () => {
  await once(prices.listen(0, '127.0.0.1'), 'listening');
  await appendFile(
    join(folder, '.env'),
    `NAME=build\nPRICE_URL=http://127.0.0.1:${prices.address().port}\n`,
  );
  // With TypeScript files in the folder, Next.js would set up TypeScript.
  for (const name of ['service.ts', 'frameworks.mts', 'service.mts', 'typed.mts', 'paths.mts']) {
    await rm(join(folder, name));
  }
});
afterAll(() => void prices.close().closeAllConnections());

async function serve(...args) {
  const child = spawn(programOf(NEWEST_NODE), [NEXT, ...args, '-H', '127.0.0.1', '-p', '0'], {
    cwd: folder,
    env: { ...process.env, NAME: uniqueName(), NODE_ENV: undefined },
    detached: true,
  });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    process.kill(-child.pid, 'SIGKILL');
    await closed;
  });
  let printed = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (bytes) => (printed += bytes));
  const [url] = await until(() => /http:\/\/127\.0\.0\.1:[1-9]\d*(?=\s)/.exec(printed), PATIENCE);
  const get = async (path) => {
    const response = await fetch(url + path);
    expect(response.status, printed).toBe(200);
    return response;
  };
  return {
    page: async () => (await get('/')).text(),
    order: async (quantity) => (await get(`/api/order?quantity=${quantity}`)).json(),
  };
}

test.each([
  ['Turbopack', []],
  ['webpack', ['--webpack']],
])(
  'builds with %s and no configuration, and serves',
  { timeout: 400_000 },
  async (_name, flags) => {
    expect(await user.run(NEXT, 'build', ...flags)).not.toMatch(/warning|plinthkit/i);
    const app = await serve('start');
    expect(await app.page()).toContain('total 24');
    for (const _missThenHit of [1, 2]) {
      expect(await app.order(3)).toEqual({ total: 36, isDate: true, edition: 'first' });
    }
  },
);

test('next dev takes an edit of a cached function', { timeout: 400_000 }, async () => {
  const app = await serve('dev');
  expect(await app.page()).toContain('total 24');
  expect(await app.order(3)).toMatchObject({ edition: 'first' });

  const file = join(folder, 'lib/service.js');
  await writeFile(file, (await readFile(file, 'utf8')).replace("'first'", "'second'"));
  let quantity = 3;
  await until(async () => (await app.order(++quantity)).edition === 'second', PATIENCE);
  expect(await app.page()).toContain('total 24');
});
