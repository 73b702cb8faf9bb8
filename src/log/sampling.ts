import { currentContext } from '../core/context.js';
import { OptionError } from '../core/errors.js';
import { mergeSettings, type Rule, rule } from '../core/options.js';
import { LEVEL_VALUES, LINE_LEVELS, type LineLevel } from './levels.js';

export type SampledLevel = Exclude<LineLevel, 'audit'>;

export interface SamplingOptions {
  /** The share of lines to keep, from 0 to 1. A request's lines are kept or dropped together. */
  rate: number;
  /** The highest level that is sampled. Default: `success`, so warnings and errors are all kept. */
  upTo?: SampledLevel | undefined;
}

export interface Sampling {
  readonly rate: number;
  readonly upTo: SampledLevel;
}

const fields = {
  rate: rule.number({ max: 1 }),
  upTo: rule.oneOf(...LINE_LEVELS.filter((level) => level !== 'audit')),
};

export const samplingRule: Rule<Sampling> = (given, option, current) => {
  const base: Sampling = current ?? { rate: Number.NaN, upTo: 'success' };
  const sampling = mergeSettings(fields, base, given, option);
  if (Number.isNaN(sampling.rate)) throw new OptionError(`${option}.rate`, 'missing');
  return sampling;
};

const BOUND_ID = Symbol('request id');

/** The share that is kept of the lines at `level`, or `undefined` if all are. */
export function rateAt(sampling: Sampling | false, level: number): number | undefined {
  const applies = sampling && sampling.rate < 1 && level <= LEVEL_VALUES[sampling.upTo];
  return applies ? sampling.rate : undefined;
}

/** `first` is the first argument of the log call. */
export function isKept(rate: number, logger: object, first: unknown): boolean {
  const id = currentContext().requestId ?? Reflect.get(logger, BOUND_ID) ?? idIn(first);
  return (id === undefined ? Math.random() : fractionOf(id)) < rate;
}

/** Fastify binds `reqId`, and writes a request's first and last line outside of its context. */
export function rememberRequestId(logger: object, bindings: unknown): void {
  const id = idIn(bindings) ?? idIn(bindings, 'reqId');
  if (id !== undefined) Reflect.set(logger, BOUND_ID, id);
}

function idIn(fields: unknown, name = 'requestId'): string | undefined {
  if (typeof fields !== 'object' || fields === null) return undefined;
  try {
    const id: unknown = Reflect.get(fields, name);
    return typeof id === 'string' || typeof id === 'number' ? String(id) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * A number in [0, 1) that is the same in every process: FNV-1a, then MurmurHash3's finalizer to
 * spread ids that differ only at the end. Changing it splits requests between versions of the kit.
 */
function fractionOf(id: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < id.length; index++) {
    hash = Math.imul(hash ^ id.charCodeAt(index), 0x01000193);
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}
