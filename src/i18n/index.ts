export { KitError, OptionError } from '../core/errors.js';
export { currentLocale, normalizeLocale, withLocale } from '../core/locale.js';
export type { CatalogErrorCode } from './errors.js';
export { CatalogError } from './errors.js';
export type { Catalog } from './nested.js';
export type { MessageValues } from './placeholders.js';
export type { HasOptions, TranslateOptions, TranslatorOptions } from './settings.js';
export { Translator } from './translator.js';
