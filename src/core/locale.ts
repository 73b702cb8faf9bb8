import { type AmbientContext, currentContext, withContext } from './context.js';
import { currentLoad } from './loads.js';
import { type Rule, refuse, rule } from './options.js';

const LONGEST_LOCALE = 64;
/** A BCP 47 tag in lower case, then the `.charset` and `@modifier` of a POSIX name. */
const LOCALE = new RegExp(
  '^([a-z]{2,3})(?:-([a-z]{4}))?(?:-([a-z]{2}|\\d{3}))?' +
    '((?:-(?:[a-z\\d]{5,8}|\\d[a-z\\d]{3}))*(?:-[a-z\\d](?:-[a-z\\d]{1,8})+)?)' +
    '(?:\\.(?:utf|iso|euc|koi|gb|big|cp|sj|tis|windows)[a-z\\d-]+)?(?:@([a-z\\d]+))?$',
);
/** Withdrawn codes that older Java and Android still send. */
const RENAMED = new Map([
  ['iw', 'he'],
  ['in', 'id'],
  ['ji', 'yi'],
]);
const SCRIPT_MODIFIERS = new Map(
  Object.entries({
    arab: ['arabic'],
    cyrl: ['cyrillic'],
    deva: ['devanagari'],
    grek: ['greek'],
    hans: [],
    hant: [],
    hebr: ['hebrew'],
    latn: ['latin', 'iqtelif', 'ijekavianlatin'],
    shaw: ['shavian'],
  }).flatMap(([script, names]) => [script, ...names].map((name) => [name, script])),
);
/** Modifiers whose subtag cannot be told from their name. `@euro` only chooses a currency. */
const MODIFIER_VARIANTS = new Map([
  ['euro', ''],
  ['ijekavian', '-ijekavsk'],
  ['ijekavianlatin', '-ijekavsk'],
]);
const TRADITIONAL_CHINESE = /^zh-(?:Hant|TW|HK|MO)\b/;

/**
 * Returns the standard spelling of a locale: `de_DE`, `de-de` and `de_DE.UTF-8` all give `de-DE`. A
 * modifier becomes a subtag, so `sr@latin` gives `sr-Latn` and `ca@valencia` gives `ca-valencia`.
 * Anything that is not a locale gives `undefined`.
 */
export function normalizeLocale(text: unknown): string | undefined {
  if (typeof text !== 'string' || text.length > LONGEST_LOCALE) return undefined;
  const match = LOCALE.exec(text.trim().toLowerCase().replaceAll('_', '-'));
  if (!match) return undefined;
  const [, language = '', written, region, rest, modifier = ''] = match;
  const script = written ?? SCRIPT_MODIFIERS.get(modifier);
  let locale = RENAMED.get(language) ?? language;
  if (script) locale += `-${script.charAt(0).toUpperCase()}${script.slice(1)}`;
  if (region) locale += `-${region.toUpperCase()}`;
  locale += rest + variantOf(modifier);
  return locale.length > LONGEST_LOCALE ? undefined : locale;
}

/** An unknown modifier is kept, so that `en@quot` never passes for plain `en`. */
function variantOf(modifier: string): string {
  const known = MODIFIER_VARIANTS.get(modifier);
  if (known !== undefined) return known;
  if (!modifier || SCRIPT_MODIFIERS.has(modifier)) return '';
  return /^.{5,8}$/.test(modifier) ? `-${modifier}` : `-x${modifier.replace(/.{1,8}/g, '-$&')}`;
}

export const localeRule: Rule<string> = (given, option) =>
  normalizeLocale(given) ?? refuse(option, 'a locale such as en or pt-BR', given);

/** A normalised locale and its parents: `sr-Latn-RS`, `sr-Latn`, `sr-RS`, `sr`. */
export function localeAndParents(locale: string): string[] {
  const chain = [locale];
  for (let end = locale.lastIndexOf('-'); end > 0; end = locale.lastIndexOf('-', end - 1)) {
    chain.push(locale.slice(0, end));
  }
  const regional = /^(.+)-(?:[A-Z]{2}|\d{3})(-.+)/.exec(locale);
  // `ca-valencia` is closer to `ca-ES-valencia` than `ca-ES` is.
  if (regional && !locale.includes('-u-')) chain.splice(1, 0, `${regional[1]}${regional[2]}`);
  const scripted = /^([a-z]+)-[A-Z][a-z]{3}(-[A-Z]{2})/.exec(locale);
  if (scripted) chain.splice(-1, 0, `${scripted[1]}${scripted[2]}`);
  return chain.at(-1) === 'zh' ? inSameScript(locale, chain) : chain;
}

/** Chinese is filed by script or by region, and either name stands for the other. */
function inSameScript(locale: string, chain: string[]): string[] {
  const traditional = TRADITIONAL_CHINESE.test(locale);
  const closer = chain.slice(0, -1).filter((tag) => TRADITIONAL_CHINESE.test(tag) === traditional);
  const usual = traditional ? ['zh-Hant', 'zh-TW'] : ['zh-Hans', 'zh-CN'];
  return [...new Set([locale, ...closer, ...usual, 'zh'])];
}

interface LocaleContext extends AmbientContext {
  /** The run of a cached function that set the locale, if one did. */
  readonly localeScope?: object | undefined;
}

/**
 * Runs `work`, and all async work that it starts, with `locale` as the current locale. `undefined`
 * keeps the current locale.
 *
 * @example
 * ```ts
 * import { currentLocale, withLocale } from 'plinthkit/i18n';
 *
 * withLocale('de_DE', () => currentLocale()); // 'de-DE'
 * ```
 * @throws `OptionError` when `locale` is not a valid locale name.
 */
export function withLocale<Result>(locale: string | undefined, work: () => Result): Result {
  rule.function()(work, 'work');
  if (locale === undefined) return work();
  const fields: LocaleContext = {
    locale: localeRule(locale, 'locale'),
    localeScope: currentLoad(),
  };
  return withContext(fields, work);
}

/** The current locale, or `undefined` outside `withLocale` and outside a request. */
export function currentLocale(): string | undefined {
  const { locale, localeScope }: LocaleContext = currentContext();
  currentLoad()?.onLocaleRead(localeScope);
  return locale;
}
