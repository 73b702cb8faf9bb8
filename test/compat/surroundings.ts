import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { disposeAll } from '../support/helpers.js';
import { databaseUrl, redisUrl, startRedis } from '../support/index.js';
import { startOrigin } from './origin.js';

/** Read by the programs as they start. */
const CA_VARIABLES = ['NODE_EXTRA_CA_CERTS', 'DENO_CERT'];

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
    addresses = { url, secureUrl, ca, key, redisUrl, secureRedisUrl: secureRedis.url, databaseUrl };
    for (const name of CA_VARIABLES) vi.stubEnv(name, caFile);
  });
  afterAll(() => {
    vi.unstubAllEnvs();
    return disposeAll(started);
  });
  return (more = {}) => JSON.stringify({ ...addresses, ...more });
}

/** The programs that this test starts do not trust the servers' certificate by themselves. */
export function distrustCertificate() {
  for (const name of CA_VARIABLES) {
    const caFile = process.env[name];
    vi.stubEnv(name, undefined);
    onTestFinished(() => void vi.stubEnv(name, caFile));
  }
}
