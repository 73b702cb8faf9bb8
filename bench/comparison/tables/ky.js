import { kit, ky } from '../libraries/http-clients.js';
import { bundlesForBrowser } from '../libraries/installed.js';

export const libraries = [ky, kit];

export const failingGet = {
  title: 'A GET keeps getting 503',
  promised: '2 retries',
  async run(library, scope) {
    let requests = 0;
    const baseUrl = await scope.http((_request, response) => {
      requests++;
      response.writeHead(503).end();
    });
    await library
      .open(scope, { baseUrl })
      .get('/')
      .catch(() => {});
    return `${requests - 1} retries`;
  },
};

async function stalledBody(library, scope) {
  const baseUrl = await scope.http((_request, response) => response.write('{'));
  const api = library.open(scope, { baseUrl, timeout: 500 });
  return api.get('/').catch(({ name }) => (name.endsWith('TimeoutError') ? 'times out' : name));
}

async function tokenToOtherOrigin(library, scope) {
  const echo = ({ headers }, response) => response.end(JSON.stringify('authorization' in headers));
  const [baseUrl, otherOrigin] = [await scope.http(echo), await scope.http(echo)];
  const api = library.open(scope, { baseUrl, headers: { authorization: 'Bearer example' } });
  if (!(await api.get('/'))) throw new Error('The header did not reach its own origin');
  return (await api.get(otherOrigin)) ? 'sent' : 'not sent';
}

async function queryInError(library, scope) {
  const baseUrl = await scope.http((_request, response) => response.writeHead(403).end());
  const error = await library
    .open(scope, { baseUrl })
    .get('/', { key: 'hunter2' })
    .catch((e) => e);
  return error.message.includes('hunter2') ? 'shown' : 'hidden';
}

export const checks = [
  bundlesForBrowser,
  failingGet,
  { title: 'The body stalls', promised: 'times out', run: stalledBody },
  {
    title: "The client's `authorization`, in a call to another origin",
    promised: 'not sent',
    run: tokenToOtherOrigin,
  },
  { title: 'Query values in an error message', promised: 'hidden', run: queryInError },
];
