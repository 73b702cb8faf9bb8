import { isIPv6 } from 'node:net';
import type * as undici from 'undici';
import { OptionError } from '../../core/errors.js';
import { type Rule, refuse } from '../../core/options.js';
import { parseUrl } from '../request/url.js';
import type { Connectors } from './connectors.js';
import { forProxy, forServers, type TlsSettings } from './tls.js';
import { type Connector, createTunnelPool, EnvHttpProxyAgent, Pool } from './undici.js';

interface Proxies {
  readonly httpProxy: string;
  readonly httpsProxy: string;
  readonly noProxy: string;
  /** The value of `Proxy-Authorization`, in place of the credentials in the URLs. */
  readonly token?: string;
}

const UNDICI_CONNECT_TIMEOUT = 10_000;

/** The errors that came from connecting to a proxy, and not to the server behind it. */
export const proxyFailures = new WeakSet<object>();

export const proxyRule: Rule<string> = (given, option) =>
  ((typeof given === 'string' || given instanceof URL) && proxyUrl(String(given).trim())) ||
  refuse(option, "the proxy's http or https URL", given);

export function fixedProxy(url: string): Proxies {
  // undici sends no credentials that lack a password, as an API key does.
  const token = parseUrl(url)?.authorization;
  return { httpProxy: url, httpsProxy: url, noProxy: '', ...(token && { token }) };
}

/** The proxy variables as they are now. */
export function proxiesFromEnv(): Proxies {
  return {
    httpProxy: proxyVariable('HTTP_PROXY'),
    httpsProxy: proxyVariable('HTTPS_PROXY'),
    noProxy: exemptHosts(variable('NO_PROXY')),
  };
}

export function createProxyAgent(
  proxies: Proxies,
  tls: TlsSettings | false,
  connectors: Connectors,
): undici.Dispatcher {
  const requestTls = forServers(tls);
  const connect = connectors.direct(requestTls);
  // undici makes a connector for each proxy, which ours replaces.
  const ours = new Map<unknown, Connector>([[connect, connect]]);
  const clientFactory = (proxy: URL, options: { connect?: Connector }) => {
    const direct = connectors.direct(forProxy(proxy.protocol === 'https:' && tls));
    const toProxy: Connector = (target, callback) =>
      direct(target, (...outcome) => {
        if (outcome[0]) proxyFailures.add(outcome[0]);
        callback(...outcome);
      });
    ours.set(options.connect, toProxy);
    return createTunnelPool(proxy, toProxy);
  };
  const factory = (origin: string | URL, options: { connect?: Connector }) => {
    const given = options.connect ?? connect;
    return new Pool(origin, {
      ...options,
      connect: ours.get(given) ?? connectors.tunnelled(given),
    });
  };
  return new EnvHttpProxyAgent({
    ...proxies,
    // Many proxies open tunnels to port 443 only, so plain http is forwarded.
    proxyTunnel: false,
    // Given these options, undici no longer takes the server's name from a `host` header.
    ...((tls || connectors.timeout > UNDICI_CONNECT_TIMEOUT) && {
      requestTls: { ...requestTls, timeout: 0 } as undici.buildConnector.BuildOptions,
    }),
    connect,
    clientFactory,
    factory,
  });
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

function proxyVariable(name: string): string {
  const url = proxyUrl(variable(name));
  if (url !== undefined) return url;
  throw new OptionError('proxyFromEnv', `${name} is not an http or https URL`);
}

/** Checked here because undici's own error would quote the URL, with any password in it. */
function proxyUrl(text: string): string | undefined {
  const url = !text || text.includes('://') ? text : `http://${text}`;
  // undici cannot decode a password with a bare percent sign.
  return !url || parseUrl(url) ? url.replace(/%(?![\da-f]{2})/gi, '%25') : undefined;
}
