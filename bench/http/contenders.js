import assert from 'node:assert/strict';
import { Agent } from 'node:http';
import { closedLoop, heapGrowth } from '../harness/load.js';
import { record } from '../harness/record.js';

const CALLERS = 32;

async function measure(getJson) {
  assert.deepEqual(await getJson(), record(1));
  return closedLoop(CALLERS, getJson);
}

async function kit(origin) {
  const { HTTPSession } = await import('../../dist/http/index.js');
  const api = new HTTPSession({ baseUrl: origin });
  return async () => (await api.get('/customers/1')).json();
}

const keepAlive = () => new Agent({ keepAlive: true });

export const contenders = {
  plinthkit: async ({ origin }) => measure(await kit(origin)),

  'plinthkit, heap': async ({ origin, total }) => heapGrowth(CALLERS, total, await kit(origin)),

  async 'undici.request'({ origin }) {
    const { request } = await import('undici');
    return measure(async () => (await request(`${origin}/customers/1`)).body.json());
  },

  async ky({ origin }) {
    const { default: ky } = await import('ky');
    const api = ky.create({ prefix: origin });
    return measure(() => api.get('customers/1').json());
  },

  async got({ origin }) {
    const { default: got } = await import('got');
    const api = got.extend({ prefixUrl: origin, agent: { http: keepAlive() } });
    return measure(() => api.get('customers/1').json());
  },

  async axios({ origin }) {
    const { default: axios } = await import('axios');
    // Without redirects it uses Node's client directly, which is its fastest way.
    const api = axios.create({
      baseURL: origin,
      httpAgent: keepAlive(),
      maxRedirects: 0,
      proxy: false,
    });
    return measure(async () => (await api.get('/customers/1')).data);
  },
};
