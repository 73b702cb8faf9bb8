import { expectTypeOf } from 'vitest';
import type { Duration } from '../../src/core/duration.js';

expectTypeOf<250 | '250ms' | '30s' | '1.5m' | '2h' | '7d'>().toExtend<Duration>();
expectTypeOf<'30'>().not.toExtend<Duration>();
expectTypeOf<'s'>().not.toExtend<Duration>();
expectTypeOf<'30S'>().not.toExtend<Duration>();
expectTypeOf<'1w'>().not.toExtend<Duration>();
expectTypeOf<'1h30m'>().not.toExtend<Duration>();
expectTypeOf<string>().not.toExtend<Duration>();
expectTypeOf<bigint>().not.toExtend<Duration>();
