import { z } from 'zod';
import { currentLocale, localeAndParents, normalizeLocale } from '../../core/locale.js';
import { isRecord, rule } from '../../core/options.js';
import { type Column, createColumn } from './column.js';
import type { ColumnSpec } from './column-spec.js';
import { type Fields, type Layout, layoutOf, targetOf } from './layout.js';
import type { AnyTable, ColumnsOfKind, Flat, Relations, Row, TargetOf } from './types.js';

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

type Translated<Table extends AnyTable, Given> = {
  [Name in keyof Given]: Name extends Translatable<Table>
    ? string
    : Name extends keyof Relations<Table>
      ? TranslatedRelation<TargetOf<Table, Name>, Given[Name]>
      : Given[Name];
};

type TranslatedRelation<Table extends AnyTable, Given> = Given extends readonly (infer Item)[]
  ? Translated<Table, Item>[]
  : Translated<Table, Given>;

/** A row that was translated with its owner has text already. */
type Translating<Table extends AnyTable> = {
  [Name in keyof Row<Table>]?:
    | Row<Table>[Name]
    | (Name extends Translatable<Table> ? string : never);
};

function* translatableFields({ columns }: Layout, row: object) {
  for (const [name, { translations }] of columns) {
    const texts = (row as Fields)[name];
    if (translations && isRecord(texts)) yield { name, translations, texts };
  }
}

function translated(layout: Layout, row: object, locale: string | undefined): Fields {
  const copy: Fields = { ...row };
  for (const { name, translations, texts } of translatableFields(layout, row)) {
    copy[name] = localeChain(translations, locale)
      .map((each) => texts[each])
      .find(Boolean);
  }
  for (const [name, link] of layout.links) {
    const loaded = copy[name];
    if (!loaded) continue;
    const target = targetOf(layout, link);
    const one = (item: unknown) => (isRecord(item) ? translated(target, item, locale) : item);
    copy[name] = Array.isArray(loaded) ? loaded.map(one) : one(loaded);
  }
  return copy;
}

/**
 * A copy of `row` with each translatable field as text in `locale`, by default the ambient one. It
 * reaches the loaded relations that `table` has.
 */
export function translate<Table extends AnyTable, Given extends Partial<Row<Table>>>(
  table: Table,
  row: Given,
  locale?: string,
): Translated<Table, Given>;
export function translate<Table extends AnyTable, Given extends Translating<Table>>(
  table: Table,
  row: Given,
  locale?: string,
): Translated<Table, Given>;
export function translate(table: AnyTable, row: object, locale?: string): unknown {
  return translated(layoutOf(table), row, locale);
}

/** The locales that each field has no text for. A complete field is left out. */
export function missingTranslations<Table extends AnyTable>(
  table: Table,
  row: Partial<Row<Table>>,
): { [Name in Translatable<Table>]?: string[] } {
  const missing: Fields = {};
  for (const { name, translations, texts } of translatableFields(layoutOf(table), row)) {
    const locales = translations.locales.filter((locale) => !texts[locale]);
    if (locales.length > 0) missing[name] = locales;
  }
  return missing as never;
}
