import { isRecord, refuse } from '../core/options.js';
import { isSet, type Unset } from './unset.js';

type Fate<Value, Dropped> = unknown extends Value
  ? 'maybe'
  : [Value] extends [Dropped]
    ? 'dropped'
    : [Dropped extends Value ? true : never] extends [never]
      ? 'kept'
      : 'maybe';

type Flat<Fields> = { [Key in keyof Fields]: Fields[Key] } & {};

/** A field that always holds `Dropped` is gone, and one that may hold it is optional. */
export type Without<Fields, Dropped> = Fields extends unknown
  ? Flat<
      {
        [Key in keyof Fields as Fate<Fields[Key], Dropped> extends 'kept'
          ? Key
          : never]: Fields[Key];
      } & {
        [Key in keyof Fields as Fate<Fields[Key], Dropped> extends 'maybe' ? Key : never]?: Exclude<
          Fields[Key],
          Dropped
        >;
      }
    >
  : never;

/** A shallow copy without the fields that are `Unset`. */
export function omitUnset<Fields extends object>(fields: Fields): Without<Fields, Unset> {
  return keep(fields, isSet) as Without<Fields, Unset>;
}

/** A shallow copy without the fields that are `null` or `undefined`. */
export function omitNullish<Fields extends object>(
  fields: Fields,
): Without<Fields, null | undefined> {
  const present = (value: unknown) => value !== null && value !== undefined;
  return keep(fields, present) as Without<Fields, null | undefined>;
}

function keep(fields: object, wanted: (value: unknown) => boolean): object {
  if (!isRecord(fields)) refuse('fields', 'an object of named fields', fields);
  // Spreading and `fromEntries` define fields, so one named `__proto__` stays a plain field.
  const copy: Record<PropertyKey, unknown> = { ...fields };
  const entries = Reflect.ownKeys(copy).map((key) => [key, copy[key]] as const);
  return Object.fromEntries(entries.filter(([, value]) => wanted(value)));
}
