import { isRecord } from '../../core/options.js';
import { intlLocales } from '../locales.js';
import { memo } from '../memo.js';
import { ownValue, type Values } from '../placeholders.js';
import { BAD_FORMAT, type Warn } from '../warnings.js';

type Options = Record<string, unknown>;
type Format = (value: never) => string;

const FORMATS: Record<string, (locales: string[], options: Options) => Format> = {
  number: (locales, options) => new Intl.NumberFormat(locales, options).format,
  currency: (locales, options) =>
    new Intl.NumberFormat(locales, { ...options, style: 'currency' }).format,
  datetime: (locales, options) => new Intl.DateTimeFormat(locales, options).format,
  relativetime(locales, options) {
    const intl = new Intl.RelativeTimeFormat(locales, options);
    return (value) => intl.format(value, (options.range ?? 'day') as Intl.RelativeTimeFormatUnit);
  },
  list(locales, options) {
    const intl = new Intl.ListFormat(locales, options);
    // Intl would list the letters of a text.
    return (value) => intl.format(typeof value === 'string' ? [value] : value);
  },
};

/** The option that a format takes without a name, as in `currency(EUR)`. */
const SHORT_OPTIONS: Record<string, string> = { currency: 'currency', relativetime: 'range' };
/** Intl options that may stand among the values. The others are likelier to be placeholders. */
const AMONG_VALUES =
  /^(?:currency\w*|\w+(?:Digits|Style|Display)|timeZone\w*|hour12|range|useGrouping|notation|numeric)$/;
const STEP = /([^\s,(][^,(]*)(?:\(([^)]*)\)?)?/g;
const knownFormats = memo<Format>();

export interface Formatting {
  readonly locale: string;
  readonly values: Values | undefined;
  readonly warn: Warn;
}

/** Applies formats such as `number(minimumFractionDigits: 2)` to the value called `name`. */
export function formatted(
  value: unknown,
  name: string,
  formats: string,
  { locale, values, warn }: Formatting,
): unknown {
  let result = value;
  for (const [format, written = '', inner = ''] of formats.matchAll(STEP)) {
    const kind = written.trim().toLowerCase();
    const create = Object.hasOwn(FORMATS, kind) ? FORMATS[kind] : undefined;
    if (!create) {
      warn(BAD_FORMAT, { format });
      continue;
    }
    try {
      const options = { ...writtenOptions(kind, inner), ...givenOptions(values, name) };
      const locales = intlLocales(String(options.locale ?? options.lng ?? locale));
      const id = JSON.stringify([kind, locales, options]);
      result = knownFormats(id, () => create(locales, options))(result as never);
    } catch (err) {
      warn(BAD_FORMAT, { format, err });
    }
  }
  return result;
}

function writtenOptions(kind: string, text: string): Options {
  const options: Options = {};
  for (const option of text.split(';')) {
    const colon = option.indexOf(':');
    const name = colon === -1 ? SHORT_OPTIONS[kind] : option.slice(0, colon).trim();
    const value = option
      .slice(colon + 1)
      .trim()
      .replace(/^'|'$/g, '');
    if (name && value) options[name] = /^(?:true|false)$/.test(value) ? value === 'true' : value;
  }
  return options;
}

function givenOptions(values: Values | undefined, name: string): Options {
  const byName = ownValue(values, 'formatParams');
  const own = isRecord(byName) && ownValue(byName, name);
  const shared = Object.entries(values ?? {}).filter(
    ([option]) => option !== name && AMONG_VALUES.test(option),
  );
  return { ...Object.fromEntries(shared), ...(isRecord(own) && own) };
}
