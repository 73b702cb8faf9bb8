import {
  jsonSerializer,
  msgpackSerializer,
  type Serializer,
  superjsonSerializer,
  typed,
} from 'plinthkit/serializer';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

expectTypeOf(superjsonSerializer.unmarshal('')).toBeUnknown();
expectTypeOf(jsonSerializer.marshal(1)).toBeString();

const users = typed(z.object({ id: z.number(), admin: z.stringbool() }), msgpackSerializer);
expectTypeOf(users.unmarshal('')).toEqualTypeOf<{ id: number; admin: boolean }>();
expectTypeOf(users).toExtend<Serializer>();
// @ts-expect-error marshal takes the schema's output
users.marshal({ id: 1, admin: 'yes' });

class Money {
  private constructor(readonly cents: bigint) {}
  static of(cents: bigint) {
    return new Money(cents);
  }
}

superjsonSerializer.register(Money, { name: 'money' });
superjsonSerializer.register(Money, {
  name: 'money',
  encode: (money) => money.cents,
  decode: (cents) => {
    expectTypeOf(cents).toEqualTypeOf<bigint>();
    return Money.of(cents);
  },
});
// @ts-expect-error encode needs decode
superjsonSerializer.register(Money, { name: 'money', encode: (money: Money) => money.cents });
// @ts-expect-error decode must give an instance
superjsonSerializer.register(Money, { name: 'money', encode: () => 1, decode: () => 'one' });
// @ts-expect-error the name is required
superjsonSerializer.register(Money, {});
