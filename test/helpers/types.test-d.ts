import {
  asyncFunctionOrRaise,
  batched,
  getter,
  type Implementation,
  isAsyncFunction,
  isSet,
  method,
  omitNullish,
  omitUnset,
  orRaise,
  Protocol,
  slidingWindow,
  stringEnum,
  typeOrRaise,
  Unset,
} from 'plinthkit/helpers';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

declare const anything: unknown;
declare const maybe: 0 | string | null | undefined | Unset;
declare const load: (id: number) => Promise<string>;

expectTypeOf(orRaise(maybe)).toEqualTypeOf<0 | string>();
expectTypeOf(typeOrRaise(anything, 'number')).toEqualTypeOf<number>();
expectTypeOf(typeOrRaise(anything, URL)).toEqualTypeOf<URL>();
// @ts-expect-error not a name that typeof gives
typeOrRaise(anything, 'int');
expectTypeOf(asyncFunctionOrRaise(load)).toEqualTypeOf<typeof load>();
if (isAsyncFunction(anything)) expectTypeOf(anything()).toEqualTypeOf<Promise<unknown>>();
// A function that returns a promise may still fail the check.
if (!isAsyncFunction(load)) expectTypeOf(load(1)).toEqualTypeOf<Promise<string>>();

if (isSet(maybe)) expectTypeOf(maybe).toEqualTypeOf<0 | string | null | undefined>();
else expectTypeOf(maybe).toEqualTypeOf<Unset>();

const patch = { id: 1, gone: Unset, none: null, name: maybe, extra: anything };
expectTypeOf(omitUnset(patch)).toEqualTypeOf<{
  id: number;
  none: null;
  name?: 0 | string | null | undefined;
  extra?: unknown;
}>();
expectTypeOf(omitNullish(patch)).toEqualTypeOf<{
  id: number;
  gone: Unset;
  name?: 0 | string | Unset;
  extra?: unknown;
}>();
declare const either: { a: 1; b?: string | null } | { c: null };
expectTypeOf(omitNullish(either)).toExtend<{ a: 1; b?: string } | { c?: never }>();
expectTypeOf(omitUnset({} as { a?: number })).toEqualTypeOf<{ a?: number }>();

const Color = stringEnum(['red', 'green']);
expectTypeOf(Color.red).toEqualTypeOf<'red'>();
expectTypeOf(Color.validate(anything)).toEqualTypeOf<'red' | 'green'>();
expectTypeOf(Color.get(anything)).toEqualTypeOf<'red' | 'green' | undefined>();
expectTypeOf(Color.get(anything, Color.red)).toEqualTypeOf<'red' | 'green'>();
if (Color.has(anything)) expectTypeOf(anything).toEqualTypeOf<'red' | 'green'>();
// @ts-expect-error not a member
Color.blue;
const Verb = stringEnum({ Read: 'get', Write: 'put' }, { upperCase: true });
expectTypeOf(Verb.values).toEqualTypeOf<readonly ('GET' | 'PUT')[]>();
expectTypeOf(Verb.names).toEqualTypeOf<readonly ('Read' | 'Write')[]>();

const Queue = new Protocol('Queue', {
  push: method<(item: string) => Promise<void>>({ arity: 1 }),
  clear: method(),
  size: getter(z.number()),
  id: z.string().transform(Number),
  label: z.string().optional(),
});
expectTypeOf<Implementation<typeof Queue>>().toEqualTypeOf<{
  push: (item: string) => Promise<void>;
  clear: (...args: unknown[]) => unknown;
  size: number;
  id: string;
  label?: string | undefined;
}>();
if (Queue.is(anything)) expectTypeOf(anything.size).toEqualTypeOf<number>();
expectTypeOf(Queue.check(anything).push).parameters.toEqualTypeOf<[string]>();
if (Queue.isClass(anything))
  expectTypeOf<keyof InstanceType<typeof anything>>().toEqualTypeOf<'push' | 'clear'>();

declare const stream: AsyncIterable<string>;
expectTypeOf([...batched([1], 2)]).toEqualTypeOf<number[][]>();
expectTypeOf([...slidingWindow([1], 2, { pad: null })]).toEqualTypeOf<(number | null)[][]>();
expectTypeOf(batched(stream, 2)).toEqualTypeOf<AsyncGenerator<string[], void, undefined>>();
// @ts-expect-error an async source stays async
[...slidingWindow(stream, 2)];
declare const source: Iterable<string> | AsyncIterable<string>;
for await (const batch of batched(source, 2)) expectTypeOf(batch).toEqualTypeOf<string[]>();
for await (const pair of slidingWindow(source, 2)) expectTypeOf(pair).toEqualTypeOf<string[]>();
