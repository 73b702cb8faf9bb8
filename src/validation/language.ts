import type { Translator } from '../i18n/translator.js';

/** What a message is worded in. */
export interface Language {
  readonly locale: string | undefined;
  readonly translators: readonly Translator[];
}
