import { currentLocale, Translator, withLocale } from 'plinthkit/i18n';
import { expectTypeOf } from 'vitest';

const translator = new Translator({ catalogs: { en: { a: { b: 'text' } } } }).load();

expectTypeOf(translator.t('a.b', { count: 1n }, { locale: 'de' })).toEqualTypeOf<string>();
expectTypeOf(withLocale('de', async () => 1)).toEqualTypeOf<Promise<number>>();
expectTypeOf(currentLocale()).toEqualTypeOf<string | undefined>();

// @ts-expect-error an object would print as [object Object]
translator.t('a.b', { user: { name: 'Ada' } });
// @ts-expect-error a catalog holds texts
translator.catalogs({ en: { a: 1 } });

const { t } = translator.with({ syntax: 'i18next', namespaces: true });
expectTypeOf(t('guests', { names: ['Ada', 'Sam'] })).toEqualTypeOf<string>();
t('price', { n: 1, formatParams: { n: { currency: 'EUR' } } });
translator.with({ syntax: 'i18next', catalogs: { en: { steps: ['a', 'b'] } } });
// @ts-expect-error no such syntax
translator.with({ syntax: 'icu' });
