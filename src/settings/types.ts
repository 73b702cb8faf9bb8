import type * as z from 'zod';
import type { Secret } from './secret.js';
import type { SettingsFields } from './settings.js';

type Kept =
  string | number | bigint | boolean | Date | Secret<unknown> | ((...args: never) => unknown);

export type Frozen<Value> = Value extends Kept
  ? Value
  : Value extends ReadonlyMap<infer Key, infer Item>
    ? ReadonlyMap<Key, Frozen<Item>>
    : Value extends ReadonlySet<infer Item>
      ? ReadonlySet<Frozen<Item>>
      : Value extends readonly unknown[]
        ? FrozenList<Value>
        : Value extends Record<string, unknown>
          ? { readonly [Key in keyof Value]: Frozen<Value[Key]> }
          : Value;

/** Only a tuple is mapped: mapping an array never ends for a recursive type, such as JSON. */
type FrozenList<List extends readonly unknown[]> = List[number][] extends List
  ? readonly Frozen<List[number]>[]
  : { readonly [Index in keyof List]: Frozen<List[Index]> };

/** What `load()` gives. */
export type LoadedSettings<Fields extends SettingsFields, Derived = unknown> = {
  readonly [Name in keyof Fields | keyof Derived]: Frozen<
    Name extends keyof Derived ? Derived[Name] : z.output<Fields[Name & keyof Fields]>
  >;
} & {};
