import { types } from 'node:util';
import type { z } from 'zod';
import { isRecord } from '../../core/options.js';
import { invalidQuery } from '../errors.js';
import type { SortKey } from '../query/order.js';
import type { Fields } from '../table/layout.js';

const revealed = (name: string, reason: string) =>
  invalidQuery(`a cursor would reveal "${name}", which the response ${reason}.`);

export function checkNamed(keys: readonly SortKey[], response: z.ZodObject): void {
  for (const { name } of keys) {
    if (!Object.hasOwn(response.shape, name)) throw revealed(name, 'schema leaves out');
  }
}

/** An override or a transform may mask a field that the schema names. */
export function checkShown(keys: readonly SortKey[], row: Fields, response: Fields): void {
  for (const key of keys) {
    const stored = sortValue(key, row);
    const shown = sortValue(key, response);
    const isSame = types.isDate(stored)
      ? +new Date(shown as Date) === +stored
      : String(shown) === String(stored);
    if (stored !== null && !isSame) throw revealed(key.name, 'replaces with another value');
  }
}

function sortValue({ name, locales }: SortKey, fields: Fields): unknown {
  const value = fields[name];
  return locales && isRecord(value) ? locales.map((locale) => value[locale]).find(Boolean) : value;
}
