import { once } from 'node:events';
import { createServer } from 'node:http';
import { Redis } from 'ioredis';
import { disposable } from '../../support/helpers.js';
import { databaseUrl, startRedis } from '../../support/index.js';

const PASSWORD = 'hunter2-of-the-contract';

/** Each URL has a password. Redis is the contract's own, so the observers may empty it. */
export async function startServers({ withRedis }) {
  const redis = withRedis ? await startRedis({ args: ['--requirepass', PASSWORD] }) : undefined;
  const requests = [];
  const [http, otherOrigin] = await Promise.all([startHttp(requests), startHttp(requests)]);
  const urls = {
    redis: redis && withPassword(redis.url),
    postgres: withPassword(databaseUrl),
    http: withPassword(http.url.replace('//', '//user@')),
    otherOrigin: otherOrigin.url,
  };
  const admin = redis && new Redis(urls.redis);
  return {
    urls,
    admin,
    requests,
    ...disposable(async () => {
      admin?.disconnect();
      for (const { server } of [http, otherOrigin]) server.close().closeAllConnections();
      await redis?.dispose();
    }),
  };
}

/** A shared PostgreSQL that has no password in its URL asks for none, and ignores this one. */
function withPassword(text) {
  const url = new URL(text);
  url.password ||= PASSWORD;
  return url.href;
}

async function startHttp(requests) {
  const server = createServer((request, response) => {
    const { host: _host, ...headers } = request.headers;
    requests.push({ path: request.url, ...headers });
    const last = request.url.split('/').at(-1);
    if (last === 'hang-up') return request.socket.destroy();
    response.writeHead(Number(last) || 200, { location: '/moved' });
    response.end(last === 'large' ? 'x'.repeat(5000) : '');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}
