// POSTs start at even intervals, whatever became of the earlier ones, as a service's own callers do.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

const SLOTS = 5;
const SERVICE_TIME = 100;
const TIMEOUT = 600;
const SECONDS = 5;
const CAPACITY = (SLOTS * 1000) / SERVICE_TIME;

/** `open(origin)` gives the function that sends one POST. */
function curve(load, open) {
  return async () => {
    let ran = 0;
    const server = createServer((_request, response) => {
      ran++;
      setTimeout(() => response.end(), SERVICE_TIME);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const post = await open(`http://127.0.0.1:${server.address().port}`);
    const perSecond = CAPACITY * load;
    const successes = Array(SECONDS).fill(0);
    const calls = [];
    const started = performance.now();
    for (let index = 0; index < perSecond * SECONDS; index++) {
      const early = started + (index * 1000) / perSecond - performance.now();
      if (early > 0) await sleep(early);
      const succeed = () => successes[Math.floor(index / perSecond)]++;
      calls.push(post().then(succeed, () => {}));
    }
    await Promise.all(calls);
    const succeeded = successes.reduce((sum, count) => sum + count);
    return { successes, unsent: calls.length - ran, inVain: ran - succeeded };
  };
}

export const contenders = {
  plinthkit: ({ load }) =>
    curve(load, async (baseUrl) => {
      const { HTTPSession } = await import('../../dist/http/index.js');
      const limits = { concurrency: SLOTS, timeout: TIMEOUT, retry: { retries: 0 } };
      const api = new HTTPSession({ baseUrl, ...limits });
      return () => api.post('/');
    }),

  'undici.Pool': ({ load }) =>
    curve(load, async (origin) => {
      const { Pool } = await import('undici');
      const pool = new Pool(origin, { connections: SLOTS });
      return async () => {
        const signal = AbortSignal.timeout(TIMEOUT);
        await (await pool.request({ method: 'POST', path: '/', signal })).body.text();
      };
    }),
};
