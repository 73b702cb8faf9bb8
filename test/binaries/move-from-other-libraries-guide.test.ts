import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { blockRunner } from '../docs/block-runner.js';
import { startRedis } from '../support/index.js';

const { run, writeFilesOf } = blockRunner();

/** Runs `source` beside the guide's files. Gives what it printed, and the paths that the API saw. */
async function runBesideGuide(name, source, envOf = (origin) => ({ API_URL: origin })) {
  const paths = [];
  const server = createServer((request, response) => {
    paths.push(request.url);
    response.end(JSON.stringify({ version: paths.length }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const origin = `http://127.0.0.1:${server.address().port}`;
  // The guide uses the default prefix, which is not the test's own on a shared Redis.
  await using redis = await startRedis();

  await writeFilesOf('docs/guides/move-from-other-libraries.md');
  const proxies = Object.keys(process.env).filter((name) => /_proxy$/i.test(name));
  const { code, stdout, stderr } = await run(name, source, {
    ...Object.fromEntries(proxies.map((name) => [name, undefined])),
    REDIS_URL: redis.url,
    ...envOf(origin),
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return { printed: stdout.trim().split('\n'), paths };
}

test('the client that replaces axios fills the path, and goes through HTTP_PROXY', async () => {
  const source = `
    import { fetchUser } from './users-api.js';
    console.log(JSON.stringify(await fetchUser(7)));`;
  // The server is its own proxy. Only a request to a proxy has a whole URL as its path.
  const envOf = (origin) => ({ API_URL: origin, HTTP_PROXY: origin });
  expect(await runBesideGuide('axios', source, envOf)).toEqual({
    printed: ['{"version":1}'],
    paths: [expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+\/users\/7$/)],
  });
});

test('the cache that replaces cache-manager loads again only after invalidate or clear', async () => {
  const source = `
    import { getUser } from './users.js';
    const show = async () => console.log(String((await getUser(7)).version));
    await show();
    await show();
    await getUser.invalidate(7);
    await show();
    await getUser.clear();
    await show();`;
  const { printed } = await runBesideGuide('cache-manager', source);
  expect(printed).toEqual(['1', '1', '2', '3']);
});

test('the lock that replaces redlock makes a second caller wait for the first', async () => {
  const source = `
    import { withOrder } from './orders.js';
    import { fetchUser } from './users-api.js';
    async function work(signal) {
      console.log(signal.aborted ? 'aborted' : 'start');
      await fetchUser(7);
      console.log('end');
    }
    await Promise.all([withOrder(1, work), withOrder(1, work)]);`;
  const { printed } = await runBesideGuide('redlock', source);
  expect(printed).toEqual(['start', 'end', 'start', 'end']);
});
