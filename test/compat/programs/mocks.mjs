// Has the library in `given.library` mock the origin, and prints who gets the mock's answer.
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { HTTPSession } from 'plinthkit/http';
import { print, quiet, readGiven, runChecks } from './checks.mjs';
import { checkClients, securePool } from './client-checks.mjs';

const given = readGiven();
const { url, library } = given;

/** Each makes `GET /` answer 'mocked'. It refuses what it has no mock for. */
const libraries = {
  async undici() {
    const { MockAgent, setGlobalDispatcher } = await import(library);
    const mock = new MockAgent();
    mock.get(url).intercept({ path: '/' }).reply(200, 'mocked').persist();
    mock.disableNetConnect();
    setGlobalDispatcher(mock);
  },
  async nock() {
    const { default: nock } = await import(library);
    nock(url).persist().get('/').reply(200, 'mocked');
    nock.disableNetConnect();
  },
  async msw() {
    const { http: routes, HttpResponse } = await import(library);
    const { setupServer } = await import(`${library}/node`);
    setupServer(routes.get(url, () => HttpResponse.text('mocked'))).listen({
      onUnhandledRequest: 'error',
      onUnhandledFrame: 'error',
    });
  },
};

const session = (options) => new HTTPSession({ baseUrl: url, logger: quiet, ...options });
const ask = async (api) => (await api.get('/')).text();

const early = session();
await ask(early);
await libraries[library.replace(/\d+$/, '')]();
const secure = securePool(given);

print({
  ...(await runChecks({
    fetch: async () => (await fetch(url)).text(),
    'node:http': async () => text(await new Promise((resolve) => http.get(url, resolve))),
    session: () => ask(session()),
    connectedEarlier: () => ask(early),
    async bareUndici() {
      const { Agent, request } = await import('undici');
      return (await request(url, { dispatcher: new Agent() })).body.text();
    },
    ...(library.startsWith('undici') && {
      async globalDispatcher() {
        const { getGlobalDispatcher } = await import(library);
        return ask(session({ dispatcher: getGlobalDispatcher() }));
      },
    }),
  })),
  clients: await checkClients(given),
  secureClients: await checkClients(given, secure),
});
// Under nock 15 and msw 3, an idle TLS connection keeps the process alive.
await secure.close();
