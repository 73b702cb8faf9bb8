/** Logs one of the warnings below. What varies goes in `fields`. */
export type Warn = (warning: string, fields: object) => void;

export const LOOKS_LIKE_I18NEXT =
  "A catalog looks like i18next's, so its placeholders and plurals will be wrong. Set syntax: 'i18next', and namespaces: true if each file is a namespace. syntax: 'plain' ends this warning";
export const LOOKS_LIKE_ICU =
  "A catalog uses ICU MessageFormat, which is printed as it is written. Use plural forms and plain placeholders. syntax: 'plain' ends this warning";
export const LOOKS_NAMESPACED =
  'The files of a locale look like namespaces, but their keys are merged with no prefix. Set namespaces: true. namespaces: false ends this warning';
export const NEEDS_NAMESPACE =
  'A key was asked for without its namespace, so the key is shown. Put the name of its file first, as in common.ok';
export const LOCALE_COMES_SECOND =
  'A catalog is filed under a name that is no known language. Put the locale first and alone, as in de/shop.json';
export const EMPTY_TEXT =
  'A text is empty, which means not translated yet, so its key is shown. Give it a text in the default locale';

export const EMPTY_FILE =
  'A .po file is empty, so it translates nothing. Export it again, or remove it';
export const BAD_PLURAL_FORMS =
  'The Plural-Forms header of a .po file is wrong, so some counts may get the wrong form, as in gettext. Correct the header';
export const FORM_COUNT =
  'An entry of a .po file has more or fewer plural forms than its header says, so some counts may get the wrong form, as in gettext. msgfmt --check lists such entries';
export const TWO_TRANSLATIONS =
  'Two .po files of one locale translate a message differently, and the first is used. Remove one, or set namespaces: true to keep gettext domains apart';

export const NOT_A_TEXT =
  'A key names an object or a list, and t() returns only text. Ask for one of its items, as in steps.0';
export const OLD_PLURALS =
  "A key has the plural suffixes of i18next's JSON v3, such as _plural or _0, which are not read. Rename them to _one, _other and so on";
export const UNSUPPORTED_OPTION =
  "An option of i18next's t() is not supported, and was ignored. Pass the locale as t(key, values, { locale }), and a namespace as ns:key";
export const BAD_FORMAT =
  'A format in a text failed or is unknown, so the value is printed without it. The formats are number, currency, datetime, relativetime and list';
export const BAD_NESTING = 'A $t() in a text cannot be resolved. Correct the catalog';
export const SINGLE_BRACES =
  "A text has a placeholder in single braces, which syntax: 'i18next' does not fill. Write {{name}}";
export const NOT_ESCAPED =
  'A value with markup was put into an HTML text. Unlike i18next, t() escapes nothing: escape the value first, or write {{- name}} if it is trusted';
