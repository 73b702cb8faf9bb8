import { perRelease } from './copies.js';
import { KitError } from './errors.js';
import { copyMetadata } from './metadata.js';

type Method<This, Args extends unknown[], Result> = (this: This, ...args: Args) => Result;

/**
 * Decorates an async method whose arguments start with `Args`, as a standard decorator and under
 * `experimentalDecorators`.
 */
export interface AsyncMethodDecorator<This = unknown, Args extends unknown[] = []> {
  <
    Self extends This,
    Decorated extends Method<Self, never, Promise<unknown>>,
    Own extends StartingWith<Args>,
  >(
    method: Decorated & Infers<Takes<Own>> & Accepts<Decorated, Own, Args>,
    context: ClassMethodDecoratorContext<Self>,
  ): Decorated;
  <Decorated extends Method<never, never, Promise<unknown>>, Own extends StartingWith<Args>>(
    // Without NoInfer, a factory that is generic in `This` takes the decorated method for it.
    target: NoInfer<This> & object,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Decorated> &
      Infers<{ value?: Takes<Own> }> &
      Accepts<Decorated, Own, Args>,
  ): TypedPropertyDescriptor<Decorated>;
}

/** Decorates a sync or async method, as a standard decorator and under `experimentalDecorators`. */
export interface AnyMethodDecorator {
  <Decorated extends Takes<never>>(
    method: Decorated,
    context: { readonly kind: 'method' },
  ): Decorated;
  <Decorated extends Takes<never>>(
    target: object,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Decorated>,
  ): TypedPropertyDescriptor<Decorated>;
}

type Takes<Args extends unknown[]> = (...args: Args) => unknown;

/** A place to infer from, which any object satisfies. */
type Infers<Shape> = Shape | object;

type StartingWith<Args extends unknown[]> = number extends Args['length']
  ? Args
  : [...Args, ...unknown[]];

/**
 * Holds when a callback that takes `Args` can be called with the method's arguments. The first
 * test is for generic classes: a conditional type ignores their parameters' constraints, but
 * inference heeds them, and makes `Own` the method's own arguments only when they fit.
 */
type Accepts<Decorated, Own, Args extends unknown[]> =
  Decorated extends Takes<infer Given>
    ? (() => Given) extends () => Own
      ? unknown
      : ((...args: Args) => void) extends (...args: Given) => void
        ? unknown
        : { 'the arguments of the method': Given; 'do not fit the arguments of the callback': Args }
    : never;

export type AnyMethod = Method<unknown, unknown[], unknown>;

const innerMethods = perRelease('decorator.innerMethods', () => new WeakMap<object, AnyMethod>());

/** What one of the kit's decorators or `wrap` functions wrapped to make `method`. */
export function innerMethod(method: unknown): AnyMethod | undefined {
  return innerMethods.get(method as object);
}

/** Turns a function that wraps a method into a decorator for both of TypeScript's modes. */
export function methodDecorator<This, Args extends unknown[]>(
  decoratorName: string,
  wrap: (method: AnyMethod) => AnyMethod,
): AsyncMethodDecorator<This, Args> {
  const decorate = (target: unknown, context: unknown, descriptor?: PropertyDescriptor) => {
    const standard = typeof context === 'object' && context !== null;
    const method = standard ? target : descriptor?.value;
    if (typeof method !== 'function' || (standard && Reflect.get(context, 'kind') !== 'method')) {
      throw new KitError(
        'INVALID_DECORATOR_TARGET',
        `@${decoratorName} decorates methods only. For a function or a field, use wrap().`,
      );
    }
    const wrapped = nameAfter(method, wrap(method as AnyMethod));
    copyMetadata(method, wrapped);
    // In place, since a composer such as Nest's `applyDecorators` ignores what is returned.
    return standard ? wrapped : Object.assign(descriptor as object, { value: wrapped });
  };
  return decorate as AsyncMethodDecorator<This, Args>;
}

/**
 * Keeps stack traces readable, and checks of a function's arity, parameter names and `async`
 * working. `wrapper` must take the same arguments, and give a promise if `original` does.
 */
export function nameAfter<Wrapper extends object>(
  original: { name: string; length: number },
  wrapper: Wrapper,
): Wrapper {
  innerMethods.set(wrapper, original as AnyMethod);
  if (Reflect.get(original, Symbol.toStringTag) === 'AsyncFunction') {
    Object.defineProperty(wrapper, Symbol.toStringTag, { value: 'AsyncFunction' });
  }
  return Object.defineProperties(wrapper, {
    name: { value: original.name, configurable: true },
    length: { value: original.length, configurable: true },
  });
}
