import { logErrors } from 'plinthkit/errors';
import { once, Retry, timed } from 'plinthkit/flow';
import { getter, isAsyncFunction, method, Protocol } from 'plinthkit/helpers';
import { expect, test } from 'vitest';
import { z } from 'zod';

const Queue = new Protocol('Queue', {
  push: method({ arity: 1, async: true }),
  clear: method({ arity: { max: 1 }, async: false }),
  size: getter(z.number()),
  limits: z.object({ min: z.number(), max: z.number() }),
  label: z.string().optional(),
});
const problems = (violations) => violations.map(({ member, problem }) => `${member}: ${problem}`);

class Base {
  async push(_item) {}
  get size() {
    return 0;
  }
}
class Good extends Base {
  limits = { min: 0, max: 1 };
  clear() {}
}

test('accepts inherited members, and gives the same value back', () => {
  const queue = new Good();
  expect([Queue.is(queue), Queue.isClass(Good), Queue.isClass(Base)]).toEqual([true, true, false]);
  expect(Queue.check(queue)).toBe(queue);
  expect(Queue.checkClass(Good)).toBe(Good);
});

test('lists every violation', () => {
  const bad = { push(_a, _b) {}, clear: 'hunter2', size: '1', limits: { min: '', max: '' } };
  expect(Queue.is(bad)).toBe(false);
  const message = `The protocol Queue is not implemented:
  - push must be async
  - push has an arity of 2, expected 1
  - clear is a string, not a method
  - size must be a getter
  - size is invalid: Invalid input: expected number, received string
  - limits is invalid at min: Invalid input: expected number, received string
  - limits is invalid at max: Invalid input: expected number, received string`;
  expect(() => Queue.check(bad)).toThrow(
    expect.objectContaining({
      code: 'PROTOCOL_VIOLATED',
      message,
      violations: Queue.violations(bad),
    }),
  );
  expect(problems(Queue.violations({}))).toEqual([
    'push: missing',
    'clear: missing',
    'size: missing',
    'limits: missing',
  ]);
});

test('runs no getter and no constructor of a class', () => {
  let runs = 0;
  class Lazy {
    constructor() {
      runs++;
    }
    get push() {
      return runs++;
    }
    async clear(_a, _b) {}
    get size() {
      return runs++;
    }
    get limits() {
      return runs++;
    }
    label() {}
  }
  expect(problems(Queue.classViolations(Lazy))).toEqual([
    'push: kind',
    'clear: kind',
    'clear: arity',
    'label: kind',
  ]);
  expect(() => Queue.checkClass(Lazy)).toThrow('clear has an arity of 2, expected at most 1');
  expect(runs).toBe(0);
});

test('a getter that throws on an object is a violation', () => {
  const queue = Object.defineProperty(new Good(), 'size', { get: () => JSON.parse('') });
  expect(Queue.violations(queue)).toEqual([
    { member: 'size', problem: 'unreadable', message: 'size threw SyntaxError when read' },
  ]);
});

test('a class is not its instance, and its statics are checked as an object', () => {
  expect([Queue.is(Good), Queue.isClass(new Good()), Queue.isClass(() => {})]).toEqual([
    false,
    false,
    false,
  ]);
  expect(problems(Queue.violations(null))).toEqual([': kind']);
  expect(new Protocol('Clock', { now: method({ arity: 0 }) }).is(Date)).toBe(true);
});

test('checks members that a symbol names', () => {
  const List = new Protocol('List', { [Symbol.iterator]: method() });
  expect([List.is([]), List.isClass(Set), List.isClass(Date)]).toEqual([true, true, false]);
  expect(problems(List.violations({}))).toEqual(['[Symbol.iterator]: missing']);
});

test("an async method is still async under the kit's wrappers", () => {
  class Watched extends Good {
    @logErrors() @timed() async push(_item) {}
    @once() clear() {}
  }
  expect(Queue.classViolations(Watched)).toEqual([]);
  const wrapped = [once.wrap(async () => {}), once.wrap(() => {}), new Retry().wrap(() => {})];
  expect(wrapped.map(isAsyncFunction)).toEqual([true, false, true]);
});

test.each([
  ['members.[Symbol.iterator]', () => new Protocol('P', { [Symbol.iterator]: 1 })],
  ['members.a', () => new Protocol('P', { a: method })],
  ['name', () => new Protocol({}, {})],
  ['arity', () => method({ arity: -1 })],
  ['arity', () => method({ arity: { min: 2, max: 1 } })],
  ['schema', () => getter()],
])('names a bad %s', (option, call) => {
  expect(call).toThrow(expect.objectContaining({ code: 'INVALID_OPTION', option }));
});
