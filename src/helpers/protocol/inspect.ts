import type { z } from 'zod';
import { describeValue, isError } from '../../core/errors.js';
import type { Violation } from '../errors.js';
import { isAsyncFunction } from '../guards.js';
import { Getter, type Member, Method } from './members.js';

type Finding = [problem: Violation['problem'], text: string];

const MISSING: Finding = ['missing', 'is missing'];

/** Reads the member as its user would, so getters and proxies run. */
export function inspectObject(object: object, name: PropertyKey, member: Member): Finding[] {
  let value: unknown;
  try {
    value = Reflect.get(object, name);
  } catch (error) {
    return [['unreadable', `threw ${isError(error) ? error.name : 'a value'} when read`]];
  }
  if (member instanceof Method) return value === undefined ? [MISSING] : asMethod(value, member);
  const descriptor = descriptorOf(object, name);
  if (member instanceof Getter) {
    return descriptor
      ? [...asGetter(descriptor), ...asType(value, member.getterSchema)]
      : [MISSING];
  }
  const findings = asType(value, member);
  return findings.length > 0 && value === undefined && !descriptor ? [MISSING] : findings;
}

/** Reads descriptors alone, so none of the class's code runs. */
export function inspectPrototype(prototype: object, name: PropertyKey, member: Member): Finding[] {
  const descriptor = descriptorOf(prototype, name);
  if (member instanceof Getter) return descriptor ? asGetter(descriptor) : [MISSING];
  if (member instanceof Method) {
    if (!descriptor) return [MISSING];
    const isAccessor = !('value' in descriptor);
    return isAccessor
      ? [['kind', 'is an accessor, not a method']]
      : asMethod(descriptor.value, member);
  }
  // A field exists only on instances, and a getter's value is unknown until it runs.
  if (!descriptor || descriptor.get) return [];
  const findings = asType(descriptor.value, member);
  const isMethod = typeof descriptor.value === 'function' && findings.length > 0;
  return isMethod ? [['kind', 'is a method, not a property']] : findings;
}

function descriptorOf(object: object, name: PropertyKey): PropertyDescriptor | undefined {
  for (let owner: object | null = object; owner; owner = Object.getPrototypeOf(owner)) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, name);
    if (descriptor) return descriptor;
  }
  return undefined;
}

function asMethod(value: unknown, { settings: { arity, async } }: Method): Finding[] {
  if (typeof value !== 'function') return [['kind', `is ${describeValue(value)}, not a method`]];
  const findings: Finding[] = [];
  if (async !== undefined && async !== isAsyncFunction(value)) {
    findings.push(['kind', async ? 'must be async' : 'must not be async']);
  }
  if (value.length < arity.min || value.length > arity.max) {
    const bound = value.length < arity.min ? `at least ${arity.min}` : `at most ${arity.max}`;
    const expected = arity.min === arity.max ? arity.min : bound;
    findings.push(['arity', `has an arity of ${value.length}, expected ${expected}`]);
  }
  return findings;
}

function asGetter(descriptor: PropertyDescriptor): Finding[] {
  return descriptor.get ? [] : [['kind', 'must be a getter']];
}

function asType(value: unknown, schema: z.ZodType): Finding[] {
  return (schema.safeParse(value).error?.issues ?? []).map(({ path, message }) => {
    const place = path.length > 0 ? ` at ${path.map(String).join('.')}` : '';
    return ['type', `is invalid${place}: ${message}`];
  });
}
