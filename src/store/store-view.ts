import { brand } from '../core/copies.js';
import type { JsonObject } from './json.js';
import type { Child, Leaf } from './path-types.js';
import { layersOf, ReadableStore } from './readable-store.js';

type Opaque = Leaf | readonly unknown[];

type Field<Parent, Key> = Child<Parent, Key, undefined, undefined>;

type Overlay<Top, Under> = Top extends undefined
  ? Under
  : Top extends Opaque
    ? Top
    : Under extends Opaque
      ? Top
      : JsonObject extends Top & Under
        ? Top & Under // Untyped stores would otherwise be expanded without end.
        : { [Key in keyof (Top & Under)]: Overlay<Field<Top, Key>, Field<Under, Key>> };

interface Source {
  snapshot(): object;
}

type Overlaid<Stores extends readonly Source[]> = Stores extends readonly [
  infer First extends Source,
  ...infer Rest extends readonly [Source, ...Source[]],
]
  ? Overlay<ReturnType<First['snapshot']>, Overlaid<Rest>>
  : ReturnType<Stores[number]['snapshot']>;

/** A live, read-only view over stores. Objects merge, and otherwise the first store wins. */
export class StoreView<Stores extends readonly Source[]> extends ReadableStore<
  Extract<Overlaid<Stores>, object>
> {
  constructor(...stores: Stores) {
    const sources = stores.map(layersOf);
    super(() => sources.flatMap((layers) => layers()));
    Object.freeze(this);
  }
}
brand(StoreView, 'StoreView');
