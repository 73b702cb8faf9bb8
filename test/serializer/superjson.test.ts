import { deepStrictEqual } from 'node:assert';
import { OptionError, superjsonSerializer } from 'plinthkit/serializer';
import { SuperJSON } from 'superjson';
import { describe, expect, it } from 'vitest';
import { failure, nested, roundTrip } from './helpers.js';

class Order {
  constructor(
    readonly placed: Date,
    readonly lines: unknown[] = [],
  ) {}
}

class Money {
  readonly #cents: bigint;
  constructor(cents: bigint) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}

const money = { name: 'money', encode: (m) => m.cents, decode: (cents) => new Money(cents) };
const shop = superjsonSerializer.register(Order, { name: 'order' }).register(Money, money);

describe('references', () => {
  it('keeps cycles and shared objects', () => {
    const root = { far: { away: {} }, near: {} };
    root.near = root.far.away = { root, at: new Date(1) };
    const back = roundTrip(superjsonSerializer, root);
    expect(back.near).toBe(back.far.away);
    expect(back.near.root).toBe(back);
    expect(back.near.at).toEqual(new Date(1));
  });

  it('writes a shared object once', () => {
    const value = nested(40, (inner) => [inner, inner]);
    expect(superjsonSerializer.marshal(value).length).toBeLessThan(5000);
  });

  it('copies what is shared with the inside of a collection', () => {
    const [a, b] = [{ n: 1 }, { n: 2 }];
    const value = { a, b, set: new Set([a, b]), map: new Map([[a, b]]) };
    deepStrictEqual(roundTrip(superjsonSerializer, value), value);
  });

  it('refuses a cycle through a collection', () => {
    const root = { members: new Set() };
    root.members.add(root);
    expect(failure(() => superjsonSerializer.marshal(root)).message).toContain(
      'a circular reference at $.members[0]',
    );
  });
});

it('keeps the stack of an error', () => {
  const error = new Error('failed');
  expect(roundTrip(superjsonSerializer, error).stack).toBe(error.stack);
});

it('writes what superjson itself reads, for the types that superjson has', () => {
  const value = { at: new Date(1), tags: new Map([[1n, new Set([undefined])]]) };
  deepStrictEqual(SuperJSON.parse(superjsonSerializer.marshal(value)), value);
});

it("neither uses nor changes superjson's global registry", () => {
  class Global {}
  SuperJSON.registerClass(Global);
  expect(failure(() => shop.marshal(new Global())).code).toBe('UNSERIALIZABLE_VALUE');
  expect(() => SuperJSON.parse(shop.marshal(new Money(1n)))).toThrow('unknown custom value');
});

it.each([
  'null',
  '[]',
  '{"a":1}',
  '{"json":1,"meta":null}',
  '{"json":"1","meta":{"values":["bigint"],"v":2}}',
  '{"json":"x","meta":{"values":["bigint"],"v":1}}',
  '{"json":"AQ==","meta":{"values":[["custom","Uint16Array"]],"v":1}}',
  '{"json":{},"meta":{"values":{"__proto__.polluted":["undefined"]},"v":1}}',
])('refuses the document %s', (data) => {
  expect(failure(() => superjsonSerializer.unmarshal(data)).code).toBe('UNREADABLE_DATA');
  expect('polluted' in {}).toBe(false);
});

describe('register', () => {
  it('stores classes by their fields or by encode and decode, inside each other', () => {
    const back = roundTrip(shop, new Order(new Date(1), [new Map([['total', new Money(5n)]])]));
    expect(back).toBeInstanceOf(Order);
    expect(back.placed).toEqual(new Date(1));
    expect(back.lines[0].get('total').cents).toBe(5n);
  });

  it.each([undefined, null, { constructor: 1n }])('passes %o from encode to decode', (state) => {
    class Box {
      constructor(readonly state: unknown) {}
    }
    const options = { name: 'Buffer', encode: (box) => box.state, decode: (s) => new Box(s) };
    const value = [new Box(state), Buffer.from('a')];
    deepStrictEqual(roundTrip(superjsonSerializer.register(Box, options), value), value);
  });

  it('leaves its base as it was', () => {
    expect(Object.isFrozen(shop)).toBe(true);
    expect(failure(() => superjsonSerializer.marshal(new Money(1n))).message).toContain('register');
    const data = shop.marshal(new Money(1n));
    expect(failure(() => superjsonSerializer.unmarshal(data)).message).toContain('not registered');
  });

  it('does not cover subclasses', () => {
    class Rush extends Order {}
    expect(failure(() => shop.marshal(new Rush(new Date(1)))).message).toContain('of Rush');
  });

  it('reports an encode or decode that fails', () => {
    const cause = new Error('no');
    const fail = () => {
      throw cause;
    };
    const attempt = (change) => {
      const serializer = superjsonSerializer.register(Money, { ...money, ...change });
      return failure(() => roundTrip(serializer, [new Money(1n)]));
    };
    expect(attempt({ encode: fail })).toMatchObject({ path: '$[0]', cause });
    expect(attempt({ decode: fail })).toMatchObject({ code: 'UNREADABLE_DATA', cause });
    expect(attempt({ decode: () => ({}) }).message).toContain('did not give an instance of Money');
    expect(attempt({ encode: (self) => self }).message).toContain('circular');
  });

  it.each([
    ['private members', Money, { name: 'a' }, 'encode'],
    ['inherited private members', class extends Money {}, { name: 'a' }, 'encode'],
    ['built-in state', class extends Map {}, { name: 'a' }, 'encode'],
    ['encode alone', Money, { name: 'a', encode: money.encode }, 'decode'],
    ['no name', class {}, undefined, 'name'],
    ['a name in use', class {}, { name: 'order' }, 'name'],
    ['a class twice', Order, { name: 'a' }, 'Class'],
    ['a built-in type', Date, money, 'Class'],
    ['no class', {}, { name: 'a' }, 'Class'],
    ['an unknown option', class {}, { name: 'a', props: [] }, 'props'],
  ])('refuses %s', (_, Class, options, option) => {
    const register = () =>
      superjsonSerializer.register(Order, { name: 'order' }).register(Class, options);
    expect(register).toThrow(OptionError);
    expect(register).toThrow(`"${option}"`);
  });
});
