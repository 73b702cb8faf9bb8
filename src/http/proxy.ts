import type * as undici from 'undici';
// @ts-expect-error: undici has types for its entry point only
import openTunnel from 'undici/lib/api/api-connect.js';
// @ts-expect-error: as above
import UntypedProxyAgent from 'undici/lib/dispatcher/env-http-proxy-agent.js';
// @ts-expect-error: as above
import UntypedPool from 'undici/lib/dispatcher/pool.js';
import { OptionError } from '../core/errors.js';
import { parseUrl } from './url.js';

const EnvHttpProxyAgent: typeof undici.EnvHttpProxyAgent = UntypedProxyAgent;
const Pool: typeof undici.Pool = UntypedPool;

/** A connection on its way, which can be given up. */
export interface Pending {
  destroy(reason: Error): void;
}

/** Routes by the proxy variables as they are now. `pending` gets the tunnels being opened. */
export function createProxyAgent(
  connect: undici.buildConnector.connector,
  pending: Set<Pending>,
): undici.Dispatcher {
  const clientFactory = (proxy: URL) => {
    const pool = new Pool(proxy, { connect });
    // Pools get this method from undici's entry point, which is never loaded.
    const tunnel = (options: object) => {
      const controller = new AbortController();
      const opening = { destroy: (reason: Error) => controller.abort(reason) };
      pending.add(opening);
      return openTunnel
        .call(pool, { ...options, signal: controller.signal })
        .finally(() => pending.delete(opening));
    };
    return Object.assign(pool, { connect: tunnel });
  };
  return new EnvHttpProxyAgent({
    httpProxy: proxyUrl('HTTP_PROXY'),
    httpsProxy: proxyUrl('HTTPS_PROXY'),
    noProxy: variable('NO_PROXY'),
    // Many proxies open tunnels to port 443 only, so plain http is forwarded.
    proxyTunnel: false,
    connect,
    clientFactory,
  });
}

function variable(name: string): string {
  return (process.env[name.toLowerCase()] || process.env[name] || '').trim();
}

/** Checked here because undici's own error would quote the URL, with any password in it. */
function proxyUrl(name: string): string {
  const text = variable(name);
  const url = !text || text.includes('://') ? text : `http://${text}`;
  if (!url || parseUrl(url)) return url;
  throw new OptionError('proxyFromEnv', `${name} is not an http or https URL`);
}
