import { axios, kit } from '../libraries/http-clients.js';
import { failingGet } from './ky.js';

export const libraries = [axios, kit];

/** axios reads the proxy variables, and this machine's must not take its requests elsewhere. */
export function setUp(scope) {
  for (const name of Object.keys(process.env).filter((name) => /_proxy$/i.test(name))) {
    const value = process.env[name];
    delete process.env[name];
    scope.defer(() => Object.assign(process.env, { [name]: value }));
  }
}

async function listInQuery(library, scope) {
  const baseUrl = await scope.http(({ url }, response) => response.end(JSON.stringify(url)));
  const path = await library.open(scope, { baseUrl }).get('/', { id: [1, 2] });
  return `\`${decodeURIComponent(path.slice('/?'.length))}\``;
}

async function emptyBody(library, scope) {
  const baseUrl = await scope.http((_request, response) => response.writeHead(204).end());
  return library
    .open(scope, { baseUrl })
    .get('/')
    .then(
      (body) => (body === '' ? "`''`" : body),
      () => 'throws',
    );
}

async function proxyVariable(library, scope) {
  const baseUrl = await scope.http((_request, response) => response.end('"ignored"'));
  process.env.HTTP_PROXY = await scope.http((_request, response) => response.end('"used"'));
  scope.defer(() => delete process.env.HTTP_PROXY);
  return library.open(scope, { baseUrl }).get('/');
}

export const checks = [
  {
    title: 'Default timeout',
    promised: '30 s',
    run: ({ defaultTimeout }) => (defaultTimeout ? `${defaultTimeout / 1000} s` : 'none'),
  },
  failingGet,
  { title: 'A list in the query', promised: '`id=1&id=2`', run: listInQuery },
  { title: 'An empty JSON body', promised: 'throws', run: emptyBody },
  { title: '`HTTP_PROXY`, by default', promised: 'ignored', run: proxyVariable },
];
