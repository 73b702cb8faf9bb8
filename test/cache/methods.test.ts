import { expect, test } from 'vitest';
import { methodDecorator } from '../../src/core/decorator.js';
import { createCache } from './helpers.js';

const memoryCache = () => createCache({ url: 'memory://' }).cache;

test('a decorated method keeps this, and can put it in its key and tags', async () => {
  const cache = memoryCache();
  class Users {
    #runs = 0;
    constructor(readonly tenant) {}

    @(
      cache.ttl('1m').cached('users.find', {
        key(id) {
          return [this.tenant, id];
        },
        tags() {
          return [this.tenant];
        },
      })
    )
    async find(id) {
      return `${this.tenant}/${id}/${++this.#runs}`;
    }
  }
  const [a, b] = [new Users('a'), new Users('b')];
  const both = () => Promise.all([a.find(1), b.find(1)]);
  expect([await both(), await both()].flat()).toEqual(['a/1/1', 'b/1/1', 'a/1/1', 'b/1/1']);
  await cache.method(a, 'find').invalidate(1);
  expect(await both()).toEqual(['a/1/2', 'b/1/1']);
  await cache.invalidateTags('b');
  expect(await both()).toEqual(['a/1/2', 'b/1/2']);
  expect(await cache.method(a, 'find').refresh(1)).toBe('a/1/3');
  expect(await cache.method(b, 'find').peek(1)).toBe('b/1/2');
});

test('controls are found on static and inherited methods, and under our other decorators', async () => {
  const cache = memoryCache();
  const passing = methodDecorator(
    'passing',
    (method) =>
      (...args) =>
        method(...args),
  );
  let runs = 0;
  class Base {
    @cache.cached('static') static async count() {
      return ++runs;
    }
    @passing @cache.cached('stacked') async stacked() {
      return ++runs;
    }
    async plain() {}
  }
  const derived = new (class extends Base {})();
  expect([await Base.count(), await derived.stacked()]).toEqual([1, 2]);
  await cache.method(Base, 'count').clear();
  await cache.method(derived, 'stacked').invalidate();
  expect([await Base.count(), await derived.stacked()]).toEqual([3, 4]);
  expect(() => cache.method(derived, 'plain')).toThrow(/"plain".*@cached/);
});

test('it works as an experimental decorator', async () => {
  const cache = memoryCache();
  class Counter {
    runs = 0;
    async next() {
      return ++this.runs;
    }
  }
  const descriptor = Object.getOwnPropertyDescriptor(Counter.prototype, 'next');
  const decorated = cache.cached('next')(Counter.prototype, 'next', descriptor);
  Object.defineProperty(Counter.prototype, 'next', decorated);
  const counter = new Counter();
  expect([await counter.next(), await counter.next()]).toEqual([1, 1]);
  await cache.method(counter, 'next').invalidate();
  expect(await counter.next()).toBe(2);
});

test('a wrapped function passes this on', async () => {
  const object = {
    name: 'mine',
    get: memoryCache().wrap('get', async function () {
      return this.name;
    }),
  };
  expect(await object.get()).toBe('mine');
});
