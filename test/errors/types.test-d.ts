import {
  type AnyMethodDecorator,
  type APIError,
  type APIErrorSchema,
  describeError,
  logErrors,
  NotFoundError,
  TooManyRequestsError,
} from 'plinthkit/errors';
import { expectTypeOf } from 'vitest';
import type { z } from 'zod';

expectTypeOf<z.infer<typeof APIErrorSchema>>().toEqualTypeOf<ReturnType<APIError['toJSON']>>();
expectTypeOf(logErrors.wrap(async (id: number) => `${id}`)(1)).toEqualTypeOf<Promise<string>>();
expectTypeOf(logErrors.wrap(<Item>(item: Item) => [item])('a')).toEqualTypeOf<string[]>();
expectTypeOf(logErrors()).toEqualTypeOf<AnyMethodDecorator>();

describeError(null, { rules: [(error) => (error ? { status: 402 } : undefined)] });
// @ts-expect-error A rule is synchronous.
describeError(null, { rules: [async () => ({ status: 402 })] });
// @ts-expect-error The class fixes the status.
new NotFoundError('No.', { status: 410 });
// @ts-expect-error Not a duration.
new TooManyRequestsError('No.', { retryAfter: 'soon' });

export class Orders<Order> {
  @logErrors()
  first(orders: Order[]): Order | undefined {
    return orders[0];
  }

  @logErrors({ level: 'warn' })
  async ship(_id: number): Promise<void> {}

  // @ts-expect-error Only methods are decorated.
  @logErrors()
  field = () => {};
}
