import { inspect } from 'node:util';
import { HTTPSession } from 'plinthkit/http';
import { MockAgent } from 'undici';
import { expect, test } from 'vitest';
import { failure, reply, reset, serve, serveRaw, stall, stoppedServer } from './helpers.js';

const SECRET = 'hunter2';

function expectHidden(value) {
  const shown = inspect(value, { depth: null, showHidden: true }) + JSON.stringify(value);
  expect(shown).not.toContain(SECRET);
  expect(shown).not.toContain(btoa(`me:${SECRET}`));
}

async function unmatchedMock() {
  const { api, url } = await serve(200);
  const agent = new MockAgent();
  agent.disableNetConnect();
  return { api: api.dispatcher(agent), url };
}

test.each([
  ['a status', () => serve(reply(503, { 'set-cookie': SECRET }, SECRET))],
  ['a reset', () => serve(reset)],
  ['a timeout', () => serve(stall)],
  ['a refused connection', stoppedServer],
  ['an echo in place of HTTP', () => serveRaw((socket, request) => socket.end(request))],
  ['a bad redirect', () => serve(reply(302, { location: `http://me:${SECRET}@[` }))],
  ['a redirect loop', () => serve(reply(307, { location: `/?t=${SECRET}` }))],
  ['bad JSON', () => serve(reply(200, {}, SECRET))],
  ['an unmatched mock', unmatchedMock],
])('%s shows no credential, query value or body', async (_name, start) => {
  const { api, url } = await start();
  const warnings = [];
  const session = api
    .with({ baseUrl: url.replace('//', `//me:${SECRET}@`), headers: { 'x-key': SECRET } })
    .with({ timeout: 100, logger: { warn: (fields) => warnings.push(fields) } })
    .use(async (context, next) => {
      expectHidden(context);
      const response = await next();
      expectHidden(response);
      return response.json();
    });
  const error = await failure(
    session.put(`/a?${SECRET}&${SECRET}==`, { query: { t: SECRET }, body: SECRET }),
  );
  expect(error.message).toContain(`PUT ${url}/a?***&***&t=***`);
  for (const value of [session, error, error.cause, error.attemptErrors, warnings])
    expectHidden(value);
});

test.each([
  { baseUrl: `http://me:${SECRET}@[` },
  { headers: { authorization: `${SECRET}\n` } },
  { headers: { [`Bearer ${SECRET}`]: '' } },
])('a refused option is not quoted (%#)', async (options) => {
  const error = await failure((async () => new HTTPSession(options))());
  expect(error.code).toBe('INVALID_OPTION');
  expectHidden(error);
});
