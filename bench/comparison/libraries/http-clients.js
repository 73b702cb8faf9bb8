// `open(scope, options)` gives a library's client. Its `get` resolves to the parsed JSON body.
import axiosClient from 'axios';
// ky's current major version, under an alias. The benchmarks run ky 1, which supports Node 20.
import kyClient from 'ky';
import { HTTPSession } from '../../../src/http/index.js';
import { httpDefaults } from '../../../src/http/settings.js';
import { KIT, labelOf, quiet } from './installed.js';

export const ky = {
  label: labelOf('ky'),
  entry: 'ky',
  open(_scope, options) {
    const api = kyClient.create(options);
    return { get: (url, query) => api.get(url, { searchParams: query }).json() };
  },
};

export const axios = {
  label: labelOf('axios'),
  defaultTimeout: axiosClient.defaults.timeout,
  open(_scope, { baseUrl, ...options }) {
    const api = axiosClient.create({ baseURL: baseUrl, ...options });
    return { get: async (url, query) => (await api.get(url, { params: query })).data };
  },
};

export const kit = {
  ...KIT,
  entry: '../../../src/http/index.ts',
  defaultTimeout: httpDefaults.timeout,
  open(scope, options) {
    const api = new HTTPSession({ ...options, logger: quiet });
    scope.defer(() => api.close());
    return { get: async (url, query) => (await api.get(url, { query })).json() };
  },
};
