// What only standard decorators allow. The cases for both modes are in decorator.test-d.ts.
import type { AsyncMethodDecorator } from '../../src/core/decorator.js';

declare const byId: AsyncMethodDecorator<unknown, [id: number]>;

export class PrivateNames {
  @byId async #find(_id: number) {}
  @byId static async #findOnClass(_id: number) {}
  // @ts-expect-error the callback takes another type
  @byId async #mismatched(_id: string) {}

  all() {
    return [this.#find(1), PrivateNames.#findOnClass(1), this.#mismatched('a')];
  }
}
