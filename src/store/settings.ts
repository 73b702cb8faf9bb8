import { isRecord, type Rules, refuse, rule } from '../core/options.js';
import { copyIn, type JsonObject } from './json.js';
import type { Schema } from './schema.js';

export type StoreOptions<Data> =
  | {
      /** Checks the contents at each load and change, and fills in defaults. Default: none. */
      schema: Schema<Data>;
      /** The contents of a new store. It is ignored if the file exists. Default: `{}`. */
      initial?: NoInfer<Partial<Data>>;
    }
  | {
      schema?: undefined;
      /** The contents of a new store. It is ignored if the file exists. */
      initial: Data;
    };

/** Options may be left out only where an empty store is true to its type. */
export type OptionsFor<Data, Options, Others = never> =
  Record<never, never> extends Data ? [options?: Options | Others] : [options: Options];

export interface Settings {
  initial: JsonObject;
  schema?: Schema<unknown>;
}

export const rules: Rules<Settings> = {
  initial: (given, option) =>
    isRecord(given) ? (copyIn(given) as JsonObject) : refuse(option, 'an object', given),
  schema: rule.withMethods('a zod schema', 'safeParse'),
};
