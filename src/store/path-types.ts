// A path is checked by following it, not by listing all paths, so recursive data types work.

export type AnyPath = string | readonly (string | number)[];

export type Leaf = string | number | boolean | null | undefined;

type Split<Text extends string> = Text extends `${infer Key}.${infer Rest}`
  ? [Key, ...Split<Rest>]
  : [Text];

type Keys<Path> = Path extends string ? Split<Path> : Path;

type Named<Parent> = {
  [Key in keyof Parent as string extends Key ? never : number extends Key ? never : Key]: 0;
};

/** Each of the spellings under which a type may declare the key. */
type Spellings<Key> = Key extends number
  ? Key | `${Key}`
  : Key extends `${infer Index extends number}`
    ? Key | Index
    : Key;

/** `Absent` stands for a key that may not be there, and `Unknown` for one that cannot be. */
export type Child<Parent, Key, Absent, Unknown> = unknown extends Parent
  ? unknown
  : Parent extends Leaf
    ? Unknown
    : Parent extends readonly unknown[]
      ? Item<Parent, Spellings<Key>, Absent, Unknown>
      : [Spellings<Key> & keyof Named<Parent>] extends [never]
        ? Entry<Parent, Extract<Spellings<Key>, keyof Parent>, Absent, Unknown>
        : string extends Key
          ? Entry<Parent, Extract<Key, keyof Parent>, Absent, Unknown>
          : Parent[Spellings<Key> & keyof Parent];

type Entry<Parent, Key extends keyof Parent, Absent, Unknown> = [Key] extends [never]
  ? Unknown
  : Parent[Key] | Absent;

type Item<List extends readonly unknown[], Key, Absent, Unknown> = [Extract<Key, number>] extends [
  never,
]
  ? Unknown
  : [Extract<Key, keyof List & string>] extends [never]
    ? List[number] | Absent
    : List[Extract<Key, keyof List & string>];

type Follow<Data, Path, Missing> = Path extends readonly [infer Key, ...infer Rest]
  ? Follow<Child<Data, Key, Missing, Missing>, Rest, Missing>
  : Path extends readonly []
    ? Data
    : unknown;

/** What reading gives. It includes `undefined` if anything on the way may be missing. */
export type ValueAt<Data, Path> = Follow<Data, Keys<Path>, undefined>;

/** What writing takes. */
export type StoredAt<Data, Path> = Exclude<Follow<Data, Keys<Path>, never>, undefined>;

type Exists<Data, Path> = Path extends unknown
  ? [StoredAt<Data, Path>] extends [never]
    ? false
    : true
  : never;

/** The path itself if it exists, or else the ones that it might have been meant to be. */
export type PathIn<Data, Path> =
  // Outside the condition, where a list of keys would not be inferred as a tuple.
  | (Path & (false extends Exists<Data, Path> ? never : unknown))
  | NoInfer<false extends Exists<Data, Path> ? Suggestions<Data, Path> : never>;

type Suggestions<Data, Path> = Data extends Leaf | readonly unknown[]
  ? never
  : Path extends `${infer Key}.${infer Rest}`
    ? `${Key}.${Suggestions<Child<Data, Key, never, never>, Rest>}`
    : keyof Named<Data> & string;

/** What reading gives when the parent is there. */
type LastStep<Data, Path> = Path extends readonly [...infer Parents, infer Key]
  ? Child<NonNullable<Follow<Data, Parents, never>>, Key, undefined, undefined>
  : unknown;

/** A path whose value may be missing, so that deleting it keeps the data true to its type. */
export type OptionalPathIn<Data, Path> = Path &
  (false extends Exists<Data, Path>
    ? never
    : undefined extends LastStep<Data, Keys<Path>>
      ? unknown
      : never);
