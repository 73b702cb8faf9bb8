// The calls that the guide lists as equivalent give the same results.
import { text } from 'node:stream/consumers';
import axios from 'axios';
import { HTTPSession } from '../../../src/http/index.js';
import { KIT, labelOf } from '../libraries/installed.js';

export const promisedOfAll = true;

function withAxios(_scope, baseURL) {
  const api = axios.create({ baseURL, proxy: false });
  return {
    post: async (data) => (await api.post('/echo', data)).data,
    errorStatus: () => api.get('/missing').catch((error) => error.response.status),
    passedStatus: async () => (await api.get('/missing', { validateStatus: () => true })).status,
    async intercepted() {
      api.interceptors.request.use((config) => {
        config.headers.set('x-name', 'Ada');
        return config;
      });
      return (await api.get('/header')).data;
    },
  };
}

function withKit(scope, baseUrl) {
  const api = new HTTPSession({ baseUrl });
  scope.defer(() => api.close());
  return {
    post: async (json) => (await api.post('/echo', { json })).json(),
    errorStatus: () => api.get('/missing').catch((error) => error.status),
    passedStatus: async () => (await api.statuses({ pass: [404] }).get('/missing')).status,
    async intercepted() {
      const named = api.use((ctx, next) => {
        ctx.mergeHeaders({ 'x-name': 'Ada' });
        return next();
      });
      return (await named.get('/header')).text();
    },
  };
}

export const libraries = [
  { label: labelOf('axios'), open: withAxios },
  { ...KIT, open: withKit },
];

export const setUp = (scope) =>
  scope.http(async (request, response) => {
    if (request.url === '/echo') response.end(await text(request));
    else if (request.url === '/header') response.end(request.headers['x-name']);
    else response.writeHead(404).end();
  });

const check = (title, promised, call) => ({
  title,
  promised,
  run: async (library, scope, origin) => `${await call(library.open(scope, origin))}`,
});

export const checks = [
  check('A JSON body', 'Ada', async (api) => (await api.post({ name: 'Ada' })).name),
  check("An error's status", '404', (api) => api.errorStatus()),
  check('A status that passes', '404', (api) => api.passedStatus()),
  check('A header from an interceptor or middleware', 'Ada', (api) => api.intercepted()),
];
