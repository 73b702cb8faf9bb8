import 'reflect-metadata';
import { applyDecorators, SetMetadata } from '@nestjs/common';
import { RedisLRU } from 'plinthkit/cache';
import { logErrors } from 'plinthkit/errors';
import { logCalls, once, Retry, timed } from 'plinthkit/flow';
import { DistributedLock } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';
import { describe, expect, test } from 'vitest';
import { uniqueName } from '../support/index.js';

const redis = new RedisPool({ url: 'memory://' });
const cache = new RedisLRU(redis);
const locks = new DistributedLock(redis);
const logger = { debug() {}, info() {}, warn() {}, error() {}, isLevelEnabled: () => false };

const decorators = {
  cached: () => cache.cached(uniqueName()),
  locked: () => locks.locked('key'),
  retried: () => new Retry().retried(),
  logErrors: () => logErrors(),
  logCalls: () => logCalls({ logger }),
  once: () => once(),
  timed: () => timed({ logger }),
};

const HIDDEN = Symbol('hidden');
function mark(method, name) {
  const names = Reflect.getMetadata('marks', method) ?? [];
  Reflect.defineMetadata('marks', [...names, name], method);
  method[name] = true;
  Object.defineProperty(method, HIDDEN, { value: 'kept' });
}

/** Each takes decorators from top to bottom, where a text stands for one that marks the method. */
const modes = {
  experimental(list) {
    const target = { async find() {} };
    const marking = (name) => (_target, _key, descriptor) => mark(descriptor.value, name);
    const stack = list.map((each) => (typeof each === 'string' ? marking(each) : each));
    const descriptor = Object.getOwnPropertyDescriptor(target, 'find');
    return Reflect.decorate(stack, target, 'find', descriptor).value;
  },
  standard: (list) =>
    list.reduceRight(
      (method, each) =>
        (typeof each === 'string' ? mark(method, each) : each(method, { kind: 'method' })) ??
        method,
      async function find() {},
    ),
};

describe.each(Object.entries(modes))('as %s decorators', (_mode, decorate) => {
  test.each(Object.entries(decorators))('@%s keeps metadata, in any order', async (_name, make) => {
    for (const list of [
      [make(), 'route', 'guard'],
      ['route', make(), 'guard'],
      ['route', 'guard', make()],
      [make(), 'route', decorators.logErrors(), 'guard', decorators.retried()],
    ]) {
      const method = decorate(list);
      expect(Reflect.getOwnMetadata('marks', method)).toEqual(['guard', 'route']);
      expect([method.route, method.guard, method[HIDDEN]]).toEqual([true, true, 'kept']);
      expect(method.name).toBe('find');
      await expect(method()).resolves.toBeUndefined();
    }
  });
});

test('a decorator takes effect inside applyDecorators, which ignores what it returns', async () => {
  let loads = 0;
  const target = { find: async () => ++loads };
  const composed = applyDecorators(SetMetadata('role', 'admin'), cache.cached('composed'));
  const descriptor = Object.getOwnPropertyDescriptor(target, 'find');
  Object.defineProperty(target, 'find', Reflect.decorate([composed], target, 'find', descriptor));

  expect([await target.find(), await target.find()]).toEqual([1, 1]);
  expect(Reflect.getMetadata('role', target.find)).toBe('admin');
  await cache.method(target, 'find').invalidate();
  expect(await target.find()).toBe(2);
});
