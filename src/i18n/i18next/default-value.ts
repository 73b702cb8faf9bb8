import { categoryOf } from '../forms.js';
import { countOf, ownValue, printed } from '../placeholders.js';
import type { Request } from '../translation.js';

/** The text that a call brings for a key that no catalog has. It may have plural forms. */
export function defaultValueOf({ values, locale }: Request): string | undefined {
  const given = (suffix: string) => printed(ownValue(values, `defaultValue${suffix}`));
  const count = countOf(values);
  if (count === undefined) return given('');
  const exact =
    (count === 0 ? given('_zero') : undefined) ??
    given(`_${categoryOf(locale, count, 'cardinal')}`);
  return exact ?? given('') ?? given('_other');
}
