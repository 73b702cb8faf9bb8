// Takes one dispatcher of the undici in `given.undici` through the HTTP checks.
import { HTTPSession } from 'plinthkit/http';
import { codeOf, print, readGiven } from './checks.mjs';
import { checkHttp } from './http-checks.mjs';

const { url, secureUrl, ca, ...given } = readGiven();
const undici = await import(given.undici);
const { Agent, Client, interceptors, MockAgent, Pool, ProxyAgent, RetryAgent } = undici;

const through = (dispatcher, baseUrl = url) => checkHttp(url, { dispatcher, baseUrl });
const kinds = {
  Agent: () => through(new Agent()),
  'Agent over HTTP/2': () => through(new Agent({ allowH2: true, connect: { ca } }), secureUrl),
  Pool: () => through(new Pool(url, { connections: 2 })),
  Client: () => through(new Client(url)),
  RetryAgent: () => through(new RetryAgent(new Agent(), { minTimeout: 1 })),
  ProxyAgent: () => through(new ProxyAgent({ uri: url, requestTls: { ca } }), secureUrl),
  interceptors() {
    const { retry, redirect, cache } = interceptors;
    const layers = [retry({ minTimeout: 1 }), redirect({ maxRedirections: 2 }), cache()];
    return through(new Agent().compose(layers));
  },
  'getGlobalDispatcher()': () => through(undici.getGlobalDispatcher()),
  'MockAgent that lets requests through': () => through(new MockAgent()),
  async MockAgent() {
    const mock = new MockAgent();
    mock.disableNetConnect();
    const expected = { path: '/', method: 'PUT', body: '[1]' };
    mock.get(url).intercept(expected).replyWithError(new Error('down'));
    mock.get(url).intercept(expected).reply(200, 'mocked');
    mock.get(url).intercept({ path: '/stream' }).reply(200, 'streamed');
    mock.get(url).intercept({ path: '/slow', method: 'POST' }).reply(200).delay(60_000);
    const api = new HTTPSession({ baseUrl: url, dispatcher: mock, logger: { warn() {} } });
    const chunks = [];
    for await (const chunk of await api.stream('/stream')) chunks.push(chunk);
    return {
      retried: await (await api.put('/', { json: [1] })).text(),
      streamed: `${Buffer.concat(chunks)}`,
      slow: await codeOf(api.post('/slow', { timeout: 20 })),
      unmatched: await codeOf(api.get('/other')),
    };
  },
};
print(await kinds[given.kind]());
