import * as z from 'zod';
import { OptionError } from '../../core/errors.js';
import { rule } from '../../core/options.js';
import type { MessageValues } from '../../i18n/placeholders.js';
import type { OwnKey } from '../catalog.js';
import { inEnglish } from '../wording.js';

export interface Lengths {
  readonly min: number;
  readonly max: number;
}

export interface Requirement {
  readonly key: OwnKey;
  readonly values?: MessageValues;
  isMet(text: string): boolean;
}

const lengthRule = rule.integer({ min: 1, max: 65_536 });
export const lengthRules = { min: lengthRule, max: lengthRule };

/** No composed character stands for more UTF-16 units than this. */
const MOST_UNITS_IN_CHARACTER = 8;

/** A string schema whose messages are English under a plain `parse`, and carry their keys. */
export function textSchema(
  subject: 'password' | 'username' | 'slug',
  { min, max }: Lengths,
  requirements: readonly Requirement[],
): z.ZodString {
  if (min > max) throw new OptionError('min', `expected at most max, which is ${max}, got ${min}`);
  const schema = z.string().check(({ value, issues }) => {
    const about = (messageKey: OwnKey, values?: MessageValues) => ({
      message: inEnglish(messageKey, values),
      params: { ...values, messageKey },
      input: value,
      continue: true,
    });
    const bound = { origin: 'string', inclusive: true } as const;
    const length = value.length > max * MOST_UNITS_IN_CHARACTER ? Infinity : countCharacters(value);
    if (length > max) {
      const issue = about(`validation.${subject}.too_long`, { count: max });
      issues.push({ ...issue, ...bound, code: 'too_big', maximum: max });
      return;
    }
    if (length < min) {
      const issue = about(`validation.${subject}.too_short`, { count: min });
      issues.push({ ...issue, ...bound, code: 'too_small', minimum: min });
    }
    for (const { key, values, isMet } of requirements) {
      if (!isMet(value)) issues.push({ ...about(key, values), code: 'custom' });
    }
  });
  return schema.meta({ minLength: min, maxLength: max });
}

/** Code points once composed, so that `é` is one however a keyboard sends it. */
function countCharacters(text: string): number {
  return [...text.normalize('NFC')].length;
}
