// wrappers.test.ts also compiles this file under experimentalDecorators.
import {
  type AnyMethodDecorator,
  type AsyncMethodDecorator,
  exactly,
  fallback,
  type ItemOutcome,
  logCalls,
  mapConcurrent,
  once,
  Retry,
  streamConcurrent,
  suppress,
  timed,
  timeout,
  waitFor,
  withDefer,
} from 'plinthkit/flow';
import { getLogger } from 'plinthkit/log';
import { expectTypeOf } from 'vitest';

declare function count(): Promise<number>;
declare function find(): Promise<{ id: number } | undefined>;
declare function greet(this: Date, name: string): string;
declare function identity<Value>(value: Value): Value;
const retry = new Retry().on(TypeError, 'ECONNRESET', exactly(Error), (error) => error === 1);

expectTypeOf(retry.run(count)).toEqualTypeOf<Promise<number>>();
expectTypeOf(retry.run(({ attempt }) => attempt)).toEqualTypeOf<Promise<number>>();
expectTypeOf(retry.wrap(greet)).toEqualTypeOf<(this: Date, name: string) => Promise<string>>();
const positive = retry.onResult((result: number) => result <= 0).with({ retries: 1 });
expectTypeOf(positive.retries(2)).toEqualTypeOf<Retry<number>>();
expectTypeOf(positive.run(count)).toEqualTypeOf<Promise<number>>();
// @ts-expect-error The predicate cannot take this result.
positive.run(find);
// @ts-expect-error A predicate is not async.
retry.on(async () => true);

expectTypeOf(timeout(count, '1s')).toEqualTypeOf<Promise<number>>();
expectTypeOf(timeout(count(), '1s', { fallback: null })).toEqualTypeOf<Promise<number | null>>();
expectTypeOf(timeout(count, 5, { fallback: async (error) => error.message })).toEqualTypeOf<
  Promise<number | string>
>();
// @ts-expect-error Not a duration.
timeout(count, '1 second');

expectTypeOf(fallback(count, null)).toEqualTypeOf<Promise<number | null>>();
expectTypeOf(fallback(Date.now, (error) => `${error}`)).toEqualTypeOf<number | string>();
declare function state(): Promise<'on' | 'off'>;
declare const anything: unknown;
expectTypeOf(fallback(state, 'off')).toEqualTypeOf<Promise<'on' | 'off'>>();
expectTypeOf(timeout(state, 5, { fallback: 'off' })).toEqualTypeOf<Promise<'on' | 'off'>>();
expectTypeOf(fallback(state, anything)).toEqualTypeOf<Promise<unknown>>();
fallback(count, (error) => console.log(error));
declare function names(): Promise<string[]>;
(await timeout(names, 5, { fallback: [] })).includes('ada');
(await fallback(names, [])).includes('ada');
fallback(() => ['ada'], []).includes('ada');
export const limited = <Value>(work: () => Promise<Value>): Promise<Value> => timeout(work, 5);
// @ts-expect-error The fallback is part of the result.
export const strict: Promise<number> = timeout(count, 5, { fallback: null });
export const orElse = <Value>(work: () => Promise<Value>, other: Value): Promise<Value> =>
  fallback(work, other);
expectTypeOf(suppress(Date.now)).toEqualTypeOf<number | undefined>();
expectTypeOf(suppress(count, { on: [TypeError] })).toEqualTypeOf<Promise<number | undefined>>();

expectTypeOf(waitFor(find)).toEqualTypeOf<Promise<{ id: number }>>();
expectTypeOf(waitFor(find, { outcome: false })).toEqualTypeOf<ReturnType<typeof find>>();
expectTypeOf(waitFor(count, { outcome: (n) => n > 2, stopIf: (n) => n === 0 })).toEqualTypeOf<
  Promise<number>
>();

expectTypeOf(mapConcurrent(new Set(['a']), count)).toEqualTypeOf<
  Promise<ItemOutcome<string, number>[]>
>();
for await (const outcome of streamConcurrent(['a'], (item) => item.length)) {
  // @ts-expect-error There is a value only if it is ok.
  outcome.value;
  if (outcome.ok) expectTypeOf(outcome.value).toEqualTypeOf<number>();
}

expectTypeOf(withDefer(count)).toEqualTypeOf<Promise<number>>();
expectTypeOf(withDefer(count, { mute: true })).toEqualTypeOf<Promise<number | undefined>>();

expectTypeOf(once.wrap(greet)).toEqualTypeOf<typeof greet>();
expectTypeOf(timed.wrap(identity, { logger: getLogger() })(new Date())).toEqualTypeOf<Date>();

// An exported decorator needs a type that its declaration can name.
expectTypeOf(timed()).toEqualTypeOf<AnyMethodDecorator>();
expectTypeOf(retry.retried()).toEqualTypeOf<AsyncMethodDecorator>();

export class Service<Id> {
  @once() @timed() @logCalls({ level: 'debug' }) sync(id: Id) {
    return id;
  }
  @(retry.retries(1).retried()) async load(id: Id) {
    return id;
  }
  // @ts-expect-error Retrying makes a method async.
  @retry.retried() now() {
    return 1;
  }
}
