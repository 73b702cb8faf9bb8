import type { MessageValues } from '../i18n/placeholders.js';
import type { Language } from './language.js';

/** A client chooses how deep a path is, and each step costs catalog look-ups. */
const MOST_STEPS = 8;

const isIndex = (step: string) => /^\d+$/.test(step);

/** A step of a path that was written as text, where an index looks like a name. */
export function stepOf(text: PropertyKey): PropertyKey {
  return typeof text === 'string' && /^(?:0|[1-9]\d{0,8})$/.test(text) ? Number(text) : text;
}

/** What `{field}` stands for: a label from the catalogs, or else the last name in the path. */
export function labelOf(path: readonly PropertyKey[], language: Language): string | undefined {
  const steps = path.slice(-MOST_STEPS);
  const label = language.translators.length > 0 ? fromCatalogs(steps, language) : undefined;
  return label ?? steps.map(String).findLast((step) => !isIndex(step));
}

function fromCatalogs(steps: PropertyKey[], { locale, translators }: Language): string | undefined {
  const keys = labelKeys(steps.map(String));
  const index = steps.findLast((step) => isIndex(String(step)));
  // A record's key, such as an id, is text and is not counted from 1.
  const values: MessageValues = {
    position: typeof index === 'number' ? index + 1 : index?.toString(),
  };
  // Any label in the reader's language is better than a closer one in the default language.
  for (const fallback of [false, true]) {
    for (const key of keys) {
      const translator = translators.find((each) => each.has(key, { locale, fallback }));
      if (translator) return translator.t(key, values, { locale });
    }
  }
  return undefined;
}

/** For `items.0.price`: `items.*.price`, `items.price`, `*.price` and `price`, under `fields`. */
function labelKeys(steps: string[]): string[] {
  const names = steps.flatMap((_, start) => {
    const rest = steps.slice(start);
    return [
      rest.map((step) => (isIndex(step) ? '*' : step)),
      rest.filter((step) => !isIndex(step)),
    ];
  });
  return [
    ...new Set(names.filter((name) => name.length > 0).map((name) => `fields.${name.join('.')}`)),
  ];
}
