import type { Catalog } from '../i18n/nested.js';

const sized = (start: string, unit: string, units = `${unit}s`) => ({
  one: `${start} {count} ${unit}`,
  other: `${start} {count} ${units}`,
});

/** The kit's own messages, which zod has no locales for. */
export const OWN_MESSAGES = {
  'validation.too_many_issues': 'There are more problems than can be listed',
  'validation.too_complex': 'The input is too large or too deeply nested to check',
  'validation.input': 'input',
  'validation.duplicate': 'This value is already taken',
  'validation.password.too_short': sized('Password must have at least', 'character'),
  'validation.password.too_long': sized('Password must have at most', 'character'),
  'validation.password.lowercase': 'Password must contain a lowercase letter',
  'validation.password.uppercase': 'Password must contain an uppercase letter',
  'validation.password.digit': 'Password must contain a digit',
  'validation.password.symbol': 'Password must contain a symbol',
  'validation.username.too_short': sized('Username must have at least', 'character'),
  'validation.username.too_long': sized('Username must have at most', 'character'),
  'validation.username.characters': 'Username may contain only these characters: {allowed}',
  'validation.username.edges': 'Username must start and end with a letter or a digit',
  'validation.username.reserved': 'This username is reserved',
  'validation.slug.too_short': sized('Slug must have at least', 'character'),
  'validation.slug.too_long': sized('Slug must have at most', 'character'),
  'validation.slug.format': 'Slug must be groups of a-z and 0-9, joined by a single "{separator}"',
  'validation.slug.unicode':
    'Slug must be groups of lowercase letters and digits, joined by a single "{separator}"',
} satisfies Catalog;

export type OwnKey = keyof typeof OWN_MESSAGES;

/** Texts to start a translation from. Until a catalog has such a key, zod words the message. */
const ZOD_MESSAGES: Catalog = {
  'validation.required': 'Required',
  'validation.invalid_type': 'Expected {expected}, received {received}',
  'validation.invalid_type.int': 'Must be a whole number',
  'validation.invalid_value': 'Must be one of {values}',
  'validation.too_small': 'Must be at least {minimum}',
  'validation.too_small.string': sized('Must have at least', 'character'),
  'validation.too_small.array': sized('Must have at least', 'item'),
  'validation.too_small.set': sized('Must have at least', 'item'),
  'validation.too_small.map': sized('Must have at least', 'entry', 'entries'),
  'validation.too_small.file': sized('Must have at least', 'byte'),
  'validation.too_small.date': 'Must not be before {minimum}',
  'validation.too_big': 'Must be at most {maximum}',
  'validation.too_big.string': sized('Must have at most', 'character'),
  'validation.too_big.array': sized('Must have at most', 'item'),
  'validation.too_big.set': sized('Must have at most', 'item'),
  'validation.too_big.map': sized('Must have at most', 'entry', 'entries'),
  'validation.too_big.file': sized('Must have at most', 'byte'),
  'validation.too_big.date': 'Must not be after {maximum}',
  'validation.greater_than': 'Must be greater than {minimum}',
  'validation.less_than': 'Must be less than {maximum}',
  'validation.exact_size': 'Must have a size of exactly {count}',
  'validation.exact_size.string': sized('Must have exactly', 'character'),
  'validation.exact_size.array': sized('Must have exactly', 'item'),
  'validation.not_multiple_of': 'Must be a multiple of {divisor}',
  'validation.invalid_format': 'Must have the format {format}',
  'validation.invalid_format.email': 'Must be an email address',
  'validation.invalid_format.url': 'Must be a URL',
  'validation.invalid_format.uuid': 'Must be a UUID',
  'validation.invalid_format.date': 'Must be a date, such as 2030-12-31',
  'validation.invalid_format.time': 'Must be a time, such as 23:59',
  'validation.invalid_format.datetime': 'Must be a date and time, such as 2030-12-31T23:59:00Z',
  'validation.invalid_format.regex': 'Must match {pattern}',
  'validation.invalid_format.starts_with': 'Must start with "{prefix}"',
  'validation.invalid_format.ends_with': 'Must end with "{suffix}"',
  'validation.invalid_format.includes': 'Must include "{includes}"',
  'validation.unrecognized_keys': 'Unknown field',
  'validation.invalid_union': 'Matches none of the allowed forms, or more than one',
  'validation.invalid_key': 'Invalid key',
  'validation.custom': 'Invalid input',
};

/** Each message that a catalog can override, in English. Save it as JSON to start a translation. */
export function validationMessages(): Catalog {
  return structuredClone({ ...ZOD_MESSAGES, ...OWN_MESSAGES });
}

export function isOwnKey(key: unknown): key is OwnKey {
  return typeof key === 'string' && Object.hasOwn(OWN_MESSAGES, key);
}
