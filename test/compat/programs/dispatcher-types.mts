import { HTTPSession } from 'plinthkit/http';
import * as undici7 from 'undici';
import * as undici8 from 'undici8';

const url = 'http://127.0.0.1';

for (const { Agent, Client, Pool, ProxyAgent, ...undici } of [undici7, undici8]) {
  const api = new HTTPSession({ dispatcher: undici.getGlobalDispatcher() });
  for (const each of [new Agent(), new Client(url), new Pool(url)]) {
    api.dispatcher(each);
  }
  api.dispatcher(new ProxyAgent(url));
}

new HTTPSession()
  .dispatcher(new undici7.MockAgent())
  .dispatcher(new undici8.MockAgent())
  .dispatcher(new undici8.RetryAgent(new undici8.Agent()))
  .dispatcher(new undici8.Agent().compose(undici8.interceptors.retry()))
  // @ts-expect-error: it cannot dispatch
  .dispatcher(new undici8.Headers());
