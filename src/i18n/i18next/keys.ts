import { keyInContext, type Messages } from '../messages.js';

/** The namespace of i18next's keys that name none. */
const DEFAULT_NAMESPACE = 'translation';

/**
 * The keys that an i18next key may stand for, the likeliest first. `namespace` is that of the text
 * whose `$t()` asks.
 */
export function i18nextKeys(
  key: string,
  context: string | undefined,
  namespace: string | undefined,
  hasNamespaces: boolean,
): string[] {
  const dotted = key.replace(/^([^\s:]+):/, (_, name: string) => `${name.replaceAll('/', '.')}.`);
  const keys = [key, `${DEFAULT_NAMESPACE}.${key}`];
  // `cart.title` is a key of `translation.json` before it is the `title` of `cart.json`.
  if (hasNamespaces) keys.reverse();
  if (dotted !== key) keys.push(dotted);
  if (namespace) keys.unshift(`${namespace}.${key}`);
  if (!context) return keys;
  return keys.flatMap((one) => [keyInContext(one, context), `${one}_${context}`, one]);
}

export function hasOldPlurals(messages: Messages, key: string): boolean {
  const has = (suffix: string) => messages.lists(`${key}_${suffix}`);
  return (has('plural') || has('0')) && !has('other');
}
