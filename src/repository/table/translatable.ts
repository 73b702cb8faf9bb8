import { z } from 'zod';
import { currentLocale, localeAndParents, normalizeLocale } from '../../core/locale.js';
import { rule } from '../../core/options.js';
import { type Column, createColumn } from './column.js';
import type { ColumnSpec } from './column-spec.js';
import { type Fields, layoutOf } from './layout.js';
import type { AnyTable, ColumnsOfKind, Flat, Row } from './types.js';

export type Translations<Locale extends string, Fallback extends Locale> = Flat<
  Record<Fallback, string> & { [Other in Exclude<Locale, Fallback>]?: string | undefined }
>;

/** A locale stays as it is written, since it is the name of a stored field. */
const localeRule = rule.check<string>(
  'a locale such as en or pt-BR',
  (given) => normalizeLocale(given) !== undefined && /^[\w-]+$/.test(given as string),
);

/** Text in several locales, as one JSON object. Only the fallback is required. */
export function translatable<const Locale extends string, const Fallback extends Locale>(options: {
  locales: readonly Locale[];
  fallback: Fallback;
}): Column<Translations<Locale, Fallback>, Translations<Locale, Fallback>, 'translatable'> {
  const locales = rule.list(localeRule)(options?.locales, 'locales');
  const fallback = rule.oneOf(...locales)(options.fallback, 'fallback');
  const texts = locales.map((locale) => [
    locale,
    locale === fallback ? z.string().min(1) : z.string().optional(),
  ]);
  return createColumn({
    kind: 'translatable',
    schema: z.strictObject(Object.fromEntries(texts)),
    type: 'jsonb',
    nullable: false,
    translations: { locales, fallback },
  });
}

/** The locales to try in order: for `de-AT`, that one, then `de`, then the fallback. */
export function localeChain(
  { locales, fallback }: NonNullable<ColumnSpec['translations']>,
  wanted = currentLocale(),
): string[] {
  const normalized = normalizeLocale(wanted);
  if (normalized === undefined) return [fallback];
  const matching = localeAndParents(normalized).flatMap((candidate) =>
    locales.filter((locale) => normalizeLocale(locale) === candidate),
  );
  return [...new Set([...matching, fallback])];
}

type Translatable<Table extends AnyTable> = ColumnsOfKind<Table, 'translatable'>;

function* translatableFields(table: AnyTable, row: object) {
  for (const [name, { translations }] of layoutOf(table).columns) {
    const texts = (row as Fields)[name] as Record<string, string | undefined> | undefined;
    if (translations && texts) yield { name, translations, texts };
  }
}

/** A copy of `row` with each translatable field as text in `locale`, by default the ambient one. */
export function translate<Table extends AnyTable, Given extends Partial<Row<Table>>>(
  table: Table,
  row: Given,
  locale?: string,
): { [Name in keyof Given]: Name extends Translatable<Table> ? string : Given[Name] } {
  const copy: Fields = { ...row };
  for (const { name, translations, texts } of translatableFields(table, row)) {
    copy[name] = localeChain(translations, locale)
      .map((each) => texts[each])
      .find(Boolean);
  }
  return copy as never;
}

/** The locales that each field has no text for. A complete field is left out. */
export function missingTranslations<Table extends AnyTable>(
  table: Table,
  row: Partial<Row<Table>>,
): { [Name in Translatable<Table>]?: string[] } {
  const missing: Fields = {};
  for (const { name, translations, texts } of translatableFields(table, row)) {
    const locales = translations.locales.filter((locale) => !texts[locale]);
    if (locales.length > 0) missing[name] = locales;
  }
  return missing as never;
}
