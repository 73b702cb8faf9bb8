import { chainOf, closestLocale, meanTheSame } from './locales.js';
import { memo } from './memo.js';
import type { Catalogs, Message, Messages } from './messages.js';

export { chainOf };

const isGettext = ({ sources }: Messages) => sources.some(({ gettext }) => gettext);

/** Says which catalogs serve a locale. It is made anew when the folder is reloaded. */
export class Lookup {
  /** The default locale, then each other one that has a catalog. */
  readonly locales: readonly string[];
  readonly all: readonly Messages[];
  readonly #gettext: readonly Messages[];
  readonly #serving = memo<readonly Messages[]>();

  /** An earlier layer wins. */
  constructor(
    readonly layers: readonly Catalogs[],
    readonly defaultLocale: string,
  ) {
    const others = layers.flatMap((catalogs) => [...catalogs.keys()]).sort();
    this.locales = [...new Set([defaultLocale, ...others])];
    this.all = layers.flatMap((catalogs) => [...catalogs.values()].flat());
    this.#gettext = this.all.filter(isGettext);
  }

  /** The messages of `locale` and of its language, the closest first. */
  serving(locale: string): readonly Messages[] {
    return this.#serving(locale, () => {
      const best = closestLocale(locale, this.locales);
      if (best === undefined) return [];
      const named = [best, ...chainOf(locale), ...chainOf(best)].flatMap((each) =>
        this.layers.flatMap((catalogs) => catalogs.get(each) ?? []),
      );
      return [...new Set([...named, ...this.layers.flatMap((one) => this.#standIns(one, best))])];
    });
  }

  /** The first thing that `pick` finds, in `locale` and then in the default locale. */
  find<Found>(locale: string, pick: (messages: Messages) => Found | undefined): Found | undefined {
    return firstOf(this.serving(locale), pick) ?? firstOf(this.serving(this.defaultLocale), pick);
  }

  /** The source language of gettext has no catalog: its texts are the ids in the other ones. */
  gettextEntry(key: string): Message | undefined {
    return firstOf(this.#gettext, (messages) => {
      const message = messages.get(key);
      return message?.kind === 'gettext' ? message : undefined;
    });
  }

  /** Whether `key` is a gettext id, and `locale`, having no catalog, is the language of the ids. */
  isSourceOf(locale: string, key: string): boolean {
    return this.serving(locale).length === 0 && this.gettextEntry(key) !== undefined;
  }

  /** A folder's `de_DE` serves `de`, although `de` is the default locale or has a catalog object. */
  #standIns(catalogs: Catalogs, locale: string): readonly Messages[] {
    const closest = closestLocale(locale, [...catalogs.keys()]);
    if (closest === undefined) return [];
    // The default locale may be the language of the ids, and then `en_GB.po` is not meant for it.
    const keepsIds = locale === this.defaultLocale && !meanTheSame(locale, closest);
    return (catalogs.get(closest) ?? []).filter((messages) => !(keepsIds && isGettext(messages)));
  }
}

export function firstOf<Item, Found>(
  items: readonly Item[],
  pick: (item: Item) => Found | undefined,
): Found | undefined {
  for (const item of items) {
    const found = pick(item);
    if (found !== undefined) return found;
  }
  return undefined;
}
