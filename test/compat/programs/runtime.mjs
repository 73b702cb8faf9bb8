// What consumer/service.ts leaves out and a runtime may get wrong. It must exit by itself.
import { Database } from 'plinthkit/database';
import { print, readGiven } from './checks.mjs';
import { checkClients, inSessions, securePool } from './client-checks.mjs';
import { checkHttp, checkTls } from './http-checks.mjs';

const given = readGiven();
const parts = {
  http: () => checkHttp(given.url),
  https: () => checkHttp(given.url, { baseUrl: given.secureUrl }),
  tls: () => checkTls(given),
  clients: () => checkClients(given),
  secureClients: () => checkClients(given, securePool(given)),
  pglite: () => inSessions(new Database({ url: 'pglite://memory' })),
};
print(await parts[given.part]());
