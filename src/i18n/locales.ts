import { localeAndParents, normalizeLocale } from '../core/locale.js';
import { memo } from './memo.js';

interface Traits {
  /** The normalised locale, then its parents. */
  readonly chain: readonly string[];
  /** Without the variants and extensions, some of which Intl refuses. */
  readonly base: string;
  /** Language and script, such as `zh-Hant` for `zh-HK`. Readers of one can read the other. */
  readonly writing: string;
  /** Written or implied: `DE` for `de`. */
  readonly region: string | undefined;
  /** Whether the region is the one that its language and script imply. */
  readonly isUsual: boolean;
  /** Such as `-valencia`. Only those who ask for it get it. */
  readonly dialect: string | undefined;
}

const knownTraits = memo<Traits | null>();

function traitsOf(text: string): Traits | null {
  return knownTraits(text, () => {
    const locale = normalizeLocale(text);
    if (locale === undefined) return null;
    const [base = ''] = /^[a-z]+(?:-[A-Z][A-Za-z]+|-\d{3}\b)*/.exec(locale) ?? [];
    // Intl renames old codes such as `tl`. It keeps `no`, which in practice means Bokmål.
    const tag = new Intl.Locale(base.replace(/^no\b/, 'nb'));
    const { script, region } = tag.maximize();
    const writing = [tag.language ?? 'und', script].filter(Boolean).join('-');
    return {
      chain: localeAndParents(locale),
      base,
      writing,
      region,
      isUsual: region === new Intl.Locale(writing).maximize().region,
      dialect: /-(?:[a-z][a-z\d]{4,}|x-.*)/.exec(locale.replace(/-u-.*/, ''))?.[0],
    };
  });
}

/** The locales that serve `text`, the closest first. Junk has none. */
export const chainOf = (text: string): readonly string[] => traitsOf(text)?.chain ?? [];

/** A tag that Intl accepts. Without `en`, an unknown language would get the machine's locale. */
export const intlLocales = (locale: string): string[] => [traitsOf(locale)?.base ?? 'en', 'en'];

/** True for `de` and `de-DE`, and false for `en` and `en-GB`. */
export function meanTheSame(one: string, other: string): boolean {
  const [first, second] = [traitsOf(one), traitsOf(other)];
  return first?.writing === second?.writing && first?.region === second?.region;
}

/**
 * `de-AT` finds `de-AT`, then `de`, then another German in the same script: the first locale on
 * offer, which is the default one, or else the usual `de-DE`.
 */
export function closestLocale(text: string, offered: readonly string[]): string | undefined {
  const wanted = traitsOf(text);
  if (!wanted) return undefined;
  const parents = wanted.chain.flatMap((tag) => offered.filter((one) => chainOf(one)[0] === tag));
  const relatives = offered.filter((one) => {
    const { writing, dialect = wanted.dialect } = traitsOf(one) ?? {};
    return writing === wanted.writing && dialect === wanted.dialect;
  });
  const inOrder = [...parents.filter((one) => relatives.includes(one)), ...relatives];
  const first = (test: (traits: Traits, locale: string) => unknown) =>
    inOrder.find((one) => test(traitsOf(one) as Traits, one));
  return (
    first(({ dialect }) => dialect) ??
    first((_, locale) => parents.includes(locale)) ??
    first(({ region }) => wanted.base.endsWith(`-${region}`)) ??
    first((_, locale) => locale === offered[0]) ??
    first(({ isUsual }) => isUsual) ??
    inOrder[0] ??
    // A catalog named `sr` or `zh` does not say which script it is in.
    parents[0]
  );
}
