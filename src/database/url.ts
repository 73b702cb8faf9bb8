import { resolve } from 'node:path';
import { OptionError } from '../core/errors.js';
import { type Rule, rule } from '../core/options.js';

export type Location = { readonly server: string } | { readonly folder: string | undefined };

const EMBEDDED = 'pglite://';

/** No message here repeats the URL, which may hold a password. */
export const locationRule: Rule<Location> = (given, option) => {
  const url = rule.text(given, option);
  if (url.startsWith(EMBEDDED)) return embedded(url.slice(EMBEDDED.length), option);
  if (!/^postgres(ql)?:\/\//.test(url)) {
    throw new OptionError(option, 'expected a postgres://, postgresql:// or pglite:// URL');
  }
  if (!isUnambiguous(url)) {
    throw new OptionError(
      option,
      'not a valid URL. Percent-encode any / ? # or @ in the password, with encodeURIComponent()',
    );
  }
  return { server: url };
};

export const replicaRule: Rule<string> = (given, option) => {
  const location = locationRule(given, option);
  if ('server' in location) return location.server;
  throw new OptionError(option, 'expected a postgres:// or postgresql:// URL');
};

function embedded(place: string, option: string): Location {
  if (place === 'memory') return { folder: undefined };
  if (place === '' || /^:?memory[:/?]/.test(place)) {
    throw new OptionError(option, 'expected pglite://memory, or a folder as in pglite://./data');
  }
  return { folder: resolve(place) };
}

/** An unescaped password can parse as a host, port or database, which errors would then show. */
function isUnambiguous(url: string): boolean {
  // A URL for a Unix socket may have a user and no host.
  const withHost = url.replace('@/', '@localhost/');
  if (!URL.canParse(withHost)) return false;
  const { pathname, hash, searchParams } = new URL(withHost);
  return !hash && ![pathname, ...searchParams.keys()].some((part) => part.includes('@'));
}
