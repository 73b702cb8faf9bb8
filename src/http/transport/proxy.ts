import { isIPv6 } from 'node:net';
import type * as undici from 'undici';
import { OptionError } from '../../core/errors.js';
import { parseUrl } from '../request/url.js';
import type { Connector } from './undici.js';
import { createTunnelPool, EnvHttpProxyAgent, Pool } from './undici.js';

/** A connection on its way, which can be given up. */
export interface Pending {
  destroy(reason: Error): void;
}

/** Routes by the proxy variables as they are now. `pending` gets the tunnels being opened. */
export function createProxyAgent(connect: Connector, pending: Set<Pending>): undici.Dispatcher {
  // The connectors that open a plain socket. undici makes one for each proxy, which ours replaces.
  const plain = new Set<unknown>([connect]);
  const clientFactory = (proxy: URL, options: { connect?: Connector }) => {
    plain.add(options.connect);
    return createTunnelPool(proxy, connect);
  };
  const factory = (origin: string | URL, options: { connect?: Connector }) => {
    const given = options.connect ?? connect;
    const connector = plain.has(given) ? connect : abortable(given, pending);
    return new Pool(origin, { ...options, connect: connector });
  };
  return new EnvHttpProxyAgent({
    httpProxy: proxyUrl('HTTP_PROXY'),
    httpsProxy: proxyUrl('HTTPS_PROXY'),
    noProxy: exemptHosts(variable('NO_PROXY')),
    // Many proxies open tunnels to port 443 only, so plain http is forwarded.
    proxyTunnel: false,
    connect,
    clientFactory,
    factory,
  });
}

/** A tunnel is pending until the TLS handshake inside it is over. */
function abortable(connect: Connector, pending: Set<Pending>): Connector {
  return (options, callback) => {
    const controller = new AbortController();
    const opening = { destroy: (reason: Error) => controller.abort(reason) };
    const withSignal = { ...options, signal: controller.signal };
    pending.add(opening);
    connect(withSignal, (...outcome) => {
      pending.delete(opening);
      callback(...outcome);
    });
  };
}

/** undici reads the end of `::1` as a port, and knows `*` only when it stands alone. */
export function exemptHosts(list: string): string {
  const hosts = list.split(/[,\s]+/);
  if (hosts.includes('*')) return '*';
  return hosts.map((host) => (isIPv6(host) ? `[${host}]` : host)).join(',');
}

function variable(name: string): string {
  return (process.env[name.toLowerCase()] || process.env[name] || '').trim();
}

/** Checked here because undici's own error would quote the URL, with any password in it. */
function proxyUrl(name: string): string {
  const text = variable(name);
  const url = !text || text.includes('://') ? text : `http://${text}`;
  // undici cannot decode a password with a bare percent sign.
  if (!url || parseUrl(url)) return url.replace(/%(?![\da-f]{2})/gi, '%25');
  throw new OptionError('proxyFromEnv', `${name} is not an http or https URL`);
}
