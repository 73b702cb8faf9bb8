import type * as z from 'zod';
import type { Secret } from './secret.js';
import type { SettingsFields } from './settings.js';

type Kept =
  string | number | bigint | boolean | Date | Secret<unknown> | ((...args: never) => unknown);

type Frozen<Value> = Value extends Kept
  ? Value
  : Value extends ReadonlyMap<infer Key, infer Item>
    ? ReadonlyMap<Key, Frozen<Item>>
    : Value extends ReadonlySet<infer Item>
      ? ReadonlySet<Frozen<Item>>
      : Value extends readonly unknown[] | Record<string, unknown>
        ? { readonly [Key in keyof Value]: Frozen<Value[Key]> }
        : Value;

/** `Later` replaces the fields of the same name. */
export type Merged<Earlier, Later> = {
  [Name in keyof Earlier | keyof Later]: Name extends keyof Later
    ? Later[Name]
    : Earlier[Name & keyof Earlier];
};

/** What `load()` gives. */
export type LoadedSettings<Fields extends SettingsFields, Derived = unknown> = {
  readonly [Name in keyof Fields | keyof Derived]: Frozen<
    Name extends keyof Derived ? Derived[Name] : z.output<Fields[Name & keyof Fields]>
  >;
} & {};
