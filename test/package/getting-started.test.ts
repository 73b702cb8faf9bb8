// Follows docs/getting-started.md in an empty folder, with the packed package.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFile, mkdir, readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { postgresSchema } from '../database/helpers.js';
import { blocksOf, fencesOf } from '../docs/blocks.js';
import { startRedis } from '../support/index.js';
import { afterOwnExit, temporaryDirectory } from '../support/watchdog.js';
import { pack, run } from './workspace.js';

const fences = fencesOf('docs/getting-started.md');
const commands = fences.filter(({ language }) => language === 'sh').map(({ code }) => code);
const dotEnv = fences.find(({ file }) => file === '.env');

const directory = temporaryDirectory('getting-started');
const folder = join(directory.path, 'tickets');
const database = postgresSchema();
const env = { PATH: process.env.PATH, HOME: process.env.HOME, npm_config_update_notifier: 'false' };

beforeAll(async () => {
  const tarball = await pack(directory.path);
  await mkdir(folder);
  await copyFile(tarball, join(folder, basename(tarball)));
  await run(folder, 'sh', '-ec', commands[0]);
  for (const { file, code } of fences) {
    if (file && file !== dotEnv.file) await writeFile(join(folder, file), code);
  }
}, 600_000);
afterAll(directory.dispose);

const shell = (command) =>
  new Promise((resolve) => {
    execFile('sh', ['-c', command], { cwd: folder, env }, (error, stdout, stderr) =>
      resolve({ failed: error !== null, stdout, stderr }),
    );
  });

/** Starts main.ts on a free port. */
async function serve() {
  const options = { cwd: folder, env: { ...env, PORT: '0' } };
  const child = spawn(process.execPath, ['--import', 'tsx', 'main.ts'], options);
  child.on('exit', afterOwnExit('kill -s KILL "$1"', `${child.pid}`));
  onTestFinished(() => void child.kill('SIGKILL'));
  const closed = once(child, 'close');
  const port = await new Promise((resolve, reject) => {
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        output += text;
        const [, listening] = /Listening on port (\d+)\n/.exec(output) ?? [];
        if (listening) resolve(listening);
      });
    }
    void closed.then(() => reject(new Error(output)));
  });
  async function stop() {
    child.kill('SIGINT');
    return (await closed)[0];
  }
  return { port, stop };
}

/** Sends each curl line of a block, and expects its comment, in which `…` stands for any text. */
async function expectAnswers(block, instances) {
  for (const line of block.trim().split('\n')) {
    const [, port, path, method = 'GET', shown] =
      /^curl 127\.0\.0\.1:(\d+)(\S+)(?: -X (\w+))? +# (.*)/.exec(line);
    const response = await fetch(`http://127.0.0.1:${instances[port].port}${path}`, { method });
    const pattern = shown.replace(/[{}.]/g, '\\$&').replaceAll('…', '.*');
    expect(await response.text()).toMatch(RegExp(`^${pattern}$`));
  }
}

const [onOne, onTwo] = commands.filter((code) => code.startsWith('curl'));
const steps = fences.flatMap(({ language, code }, index) =>
  language === 'text' ? [{ command: fences[index - 1].code.trim(), shown: code }] : [],
);

test('the files pass the type checker', async () => {
  expect(await run(folder, 'npx', 'tsc')).toBe('');
});

test('a wrong setting is refused as the page shows', async () => {
  const { failed, stderr } = await shell(steps[0].command);
  expect(failed).toBe(true);
  expect(stderr).toContain(steps[0].shown);
});

test.each(steps.slice(1))('$command prints what the page shows', async ({ command, shown }) => {
  const { failed, stdout, stderr } = await shell(command);
  expect({ failed, stdout }, stderr).toEqual({ failed: false, stdout: shown });
  const warnings = stderr.match(/.+/g)?.map((line) => JSON.parse(line).msg) ?? [];
  expect(warnings).toEqual(shown.includes('503') ? ['A request failed and will be retried'] : []);
});

test("the README's example prints what its comments say", async () => {
  const [{ code }, ...others] = blocksOf('README.md');
  expect(others).toEqual([]);
  await writeFile(join(folder, 'readme.mts'), code);
  const shown = Array.from(code.matchAll(/\/\/ prints "(.*?)"/g), ([, line]) => `${line}\n`);
  expect(shown).not.toEqual([]);
  const outcome = await shell('npx tsx readme.mts');
  expect(outcome).toEqual({ failed: false, stdout: shown.join(''), stderr: '' });
});

test('the service answers without a server, and ends on Ctrl-C', async () => {
  const instance = await serve();
  await expectAnswers(onOne, { 3000: instance });
  expect(await instance.stop()).toBe(0);
});

test('the URLs for docker compose fit the file that the page copies', async () => {
  const [copy] = commands.find((code) => code.includes('docker compose up')).split('\n');
  await run(folder, 'sh', '-c', copy);
  const compose = await readFile(join(folder, 'docker-compose.yml'), 'utf8');
  const value = (name) => RegExp(`${name}(?:-|: )([\\w-]+)[}\\n]`).exec(compose)[1];
  const login = `postgres:${value('POSTGRES_PASSWORD')}`;
  expect(dotEnv.code.match(/^\w+=.*/gm)).toEqual([
    `REDIS_URL=redis://127.0.0.1:${value('REDIS_PORT')}`,
    `DATABASE_URL=postgres://${login}@127.0.0.1:${value('POSTGRES_PORT')}/${value('POSTGRES_DB')}`,
  ]);
});

test('two instances on real servers share the data, the cache and the lock', async () => {
  // The page uses the default prefix, which is not the test's own on a shared Redis.
  await using redis = await startRedis();
  const urls = dotEnv.code.replace(/redis:.*/, redis.url).replace(/postgres:.*/, database.url);
  await writeFile(join(folder, dotEnv.file), urls);
  const instances = { 3000: await serve(), 3001: await serve() };
  await expectAnswers(onTwo, instances);

  const buy = ({ port }) =>
    fetch(`http://127.0.0.1:${port}/shows/jazz/tickets`, { method: 'POST' });
  const lastSeat = await Promise.all(Object.values(instances).map(buy));
  expect(lastSeat.map(({ status }) => status).sort()).toEqual([201, 409]);
  for (const instance of Object.values(instances)) expect(await instance.stop()).toBe(0);
});
