// decorator.test.ts also compiles this file under experimentalDecorators.
import type { AsyncMethodDecorator } from '../../src/core/decorator.js';

declare const plain: AsyncMethodDecorator;
declare function keyed<This = unknown, Args extends unknown[] = []>(
  key: (this: This, ...args: Args) => string,
): AsyncMethodDecorator<This, Args>;

export class Accepted {
  tenant = 'a';

  @plain async noArguments() {}
  @plain async someArguments(_id: number, _name?: string) {}
  @plain async rest(..._ids: number[]) {}
  @plain static async onClass(_id: number) {}
  @plain protected async hidden(_id: number) {}
  @plain private async secret(_id: number) {}
  @plain @keyed((id: number) => `${id}`) async stacked(_id: number) {}

  @plain returnsPromise(id: number) {
    return this.secret(id);
  }

  @plain async generic<Item>(item: Item): Promise<Item> {
    return item;
  }

  overloaded(id: number): Promise<number>;
  overloaded(id: string): Promise<string>;
  @keyed((id: number | string) => `${id}`)
  async overloaded(id: number | string) {
    return id;
  }

  @keyed((id: number) => `${id}`) async fewer(_id: number, _name: string) {}
  @keyed((id: number | string) => `${id}`) async wider(_id: number) {}
  @keyed((id?: number) => `${id}`) async optional(_id?: number) {}
  @keyed((id: number | undefined) => `${id}`) async optionalAsUnion(_id?: number) {}
  @keyed((id: number, name?: string) => `${id}${name}`) async optionalExtra(_id: number) {}
  @keyed((...ids: number[]) => ids.join()) async restCallback(_a: number, _b: number) {}
  @keyed((...ids: number[]) => ids.join()) async restBoth(..._ids: number[]) {}
  @keyed((id: number) => `${id}`) async restAfter(_id: number, ..._names: string[]) {}
  @keyed((id: number) => `${id}`) static async keyedOnClass(_id: number) {}

  @keyed((item: { id: number }) => `${item.id}`)
  async constrained<Item extends { id: number }>(item: Item): Promise<Item> {
    return item;
  }

  @keyed(function (this: Accepted) {
    return this.tenant;
  })
  async usesThis() {}
}

export const keepsGenerics: Promise<'a'> = new Accepted().generic('a' as const);
export const keepsOverloads: Promise<number> = new Accepted().overloaded(1);

export class GenericClass<Id extends number> {
  @plain async find(_id: Id) {}
  @keyed((id: number) => `${id}`) async keyedFind(_id: Id) {}
  // @ts-expect-error the constraint does not fit the callback
  @keyed((id: string) => id) async mismatched(_id: Id) {}
}

const needsTenant = keyed(function (this: Accepted) {
  return this.tenant;
});

export class Refused {
  // @ts-expect-error a synchronous method would start to return a promise
  @plain sync() {}
  // @ts-expect-error an async generator gives no promise
  @plain async *generator() {}
  // @ts-expect-error not a method
  @plain field = async () => {};
  // @ts-expect-error the callback takes another type
  @keyed((id: string) => id) async mismatched(_id: number) {}
  // @ts-expect-error the callback takes a narrower type
  @keyed((id: number) => `${id}`) async narrower(_id: number | string) {}
  // @ts-expect-error the callback needs more arguments
  @keyed((id: number, name: string) => `${id}${name}`) async missing(_id: number) {}
  // @ts-expect-error the argument may be left out
  @keyed((id: number) => `${id}`) async optional(_id?: number) {}
  // @ts-expect-error the argument may be anything
  @keyed((id: number) => `${id}`) async generic<Item>(_item: Item) {}
  // @ts-expect-error the callback takes another type
  @keyed((id: string) => id) static async onClass(_id: number) {}
  // @ts-expect-error the callback needs another `this`
  @needsTenant async wrongThis() {}
}
