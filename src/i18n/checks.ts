import type { Reading } from './folder.js';
import { emptyText, formsOf, withoutForm } from './forms.js';
import { type Messages, readableKey } from './messages.js';
import type { Request, Translation } from './translation.js';
import {
  EMPTY_TEXT,
  LOOKS_LIKE_I18NEXT,
  LOOKS_LIKE_ICU,
  LOOKS_NAMESPACED,
  NEEDS_NAMESPACE,
  NOT_A_TEXT,
} from './warnings.js';

/** Each doubt is reported once, by the first translator whose options do not settle it. */
export function reportDoubts({ lookup, warn }: Translation, { syntax, namespaces }: Reading): void {
  for (const messages of lookup.all) {
    for (const [warning, fields] of messages.doubts) {
      if (warning === LOOKS_LIKE_I18NEXT && syntax !== undefined) continue;
      if (warning === LOOKS_LIKE_ICU && syntax === 'plain') continue;
      messages.doubts.delete(warning);
      warn(warning, fields);
    }
  }
  if (syntax !== 'i18next' || namespaces !== undefined) return;
  const files = lookup.all
    .map(({ sources }) => sources.filter(({ path, gettext }) => path && !gettext))
    .find(({ length }) => length > 1);
  if (files) warn(LOOKS_NAMESPACED, { file: files[0]?.name });
}

/** Warns if a key that was not found is there in some other shape. */
export function explainMiss(translation: Translation, request: Request, reading: Reading): void {
  const { lookup, warn, isI18next } = translation;
  const { key, locale } = request;
  checkNamespace(translation, request, reading);
  const isThere = (test: (messages: Messages, key: string) => unknown) =>
    lookup.find(locale, (messages) => translation.keys(key).find((one) => test(messages, one)));
  // A key that is a sentence is its own text.
  if (!/\s/.test(key) && isThere(emptyText)) warn(EMPTY_TEXT, { key });
  else if (isI18next && isThere((messages, one) => messages.lists(one) && !messages.get(one))) {
    warn(NOT_A_TEXT, { key });
  } else if (reading.namespaces) {
    const source = lookup.find(locale, (messages) =>
      messages.sources.find(
        ({ namespace }) =>
          namespace && formsOf(messages, `${namespace}.${key}`, isI18next).length > 0,
      ),
    );
    if (source) warn(NEEDS_NAMESPACE, { key, namespace: source.namespace });
  }
}

/** `cart.title` was not found, but `cart.json` has a `title`. */
export function checkNamespace(
  { lookup, warn }: Translation,
  { key, locale }: Request,
  { namespaces }: Reading,
): void {
  if (namespaces !== undefined) return;
  const dotted = key.replace(':', '.');
  const file = lookup.find(locale, (messages) =>
    messages.sources.find(
      (source) =>
        source.path &&
        dotted.startsWith(`${source.path}.`) &&
        [dotted.slice(source.path.length + 1)]
          .flatMap((rest) => [rest, `${rest}_other`])
          .some((rest) => messages.get(rest)?.source === source),
    ),
  );
  if (file) warn(LOOKS_NAMESPACED, { key, file: file.name });
}

export function missingKeys(
  translation: Translation,
  asked: Iterable<string>,
): Record<string, string[]> {
  const { lookup, isI18next } = translation;
  const keys = new Set(asked);
  for (const messages of lookup.all) {
    for (const key of messages.keys()) keys.add(withoutForm(messages, key, isI18next));
  }
  const isWhole = (messages: Messages, key: string) => {
    const forms = formsOf(messages, key, isI18next);
    return forms.length > 0 && !forms.includes(false);
  };
  const report = lookup.locales.map((locale) => {
    const serving = lookup.serving(locale);
    const isThere = (key: string) =>
      serving.some((messages) => isWhole(messages, key)) || lookup.isSourceOf(locale, key);
    const missing = [...keys].filter((key) => !translation.keys(key).some(isThere));
    return [locale, missing.map(readableKey).sort()] as const;
  });
  return Object.fromEntries(report.filter(([, missing]) => missing.length > 0));
}
