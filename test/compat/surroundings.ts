import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, vi } from 'vitest';
import { disposeAll } from '../support/helpers.js';
import { databaseUrl, redisUrl, startRedis } from '../support/index.js';
import { startOrigin } from './origin.js';

/** Starts the servers that the files in programs/ use. `given()` is the argument that each takes. */
export function surroundings() {
  const started: AsyncDisposable[] = [];
  let addresses: object;
  beforeAll(async () => {
    const secureRedis = await startRedis({ tls: true });
    started.push(secureRedis);
    const { ca, caFile } = secureRedis;
    const key = await readFile(join(dirname(caFile), 'key.pem'), 'utf8');
    const origin = await startOrigin({ key, cert: ca });
    started.push(origin);
    const { url, secureUrl } = origin;
    addresses = { url, secureUrl, ca, redisUrl, secureRedisUrl: secureRedis.url, databaseUrl };
    // Read by the programs as they start.
    vi.stubEnv('NODE_EXTRA_CA_CERTS', caFile);
    vi.stubEnv('DENO_CERT', caFile);
  });
  afterAll(() => {
    vi.unstubAllEnvs();
    return disposeAll(started);
  });
  return (more = {}) => JSON.stringify({ ...addresses, ...more });
}
