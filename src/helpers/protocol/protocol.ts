import type { z } from 'zod';
import { brand } from '../../core/copies.js';
import { describeValue } from '../../core/errors.js';
import { isRecord, refuse, rule } from '../../core/options.js';
import { ProtocolError, type Violation } from '../errors.js';
import { inspectObject, inspectPrototype } from './inspect.js';
import { type Getter, type Member, type Method, memberRule } from './members.js';

/** A schema's input, since the checked value is not parsed into a copy. */
type TypeOf<Declared> =
  Declared extends Method<infer Signature>
    ? Signature
    : z.input<Declared extends Getter<infer Schema> ? Schema : Declared>;

type Shape<Members> = {
  [Name in keyof Members as undefined extends TypeOf<Members[Name]> ? never : Name]: TypeOf<
    Members[Name]
  >;
} & {
  [Name in keyof Members as undefined extends TypeOf<Members[Name]> ? Name : never]?: TypeOf<
    Members[Name]
  >;
};

/** Only methods are promised, since a class does not show what its properties will hold. */
type ClassOf<Members> = new (
  ...args: unknown[]
) => {
  [Name in keyof Members as Members[Name] extends Method ? Name : never]: TypeOf<Members[Name]>;
};

/** The type that a protocol describes: `Implementation<typeof Queue>`. */
export type Implementation<Declared> =
  Declared extends Protocol<infer Members>
    ? { [Name in keyof Shape<Members>]: Shape<Members>[Name] }
    : never;

/**
 * An interface that exists at run time, for values that the compiler cannot see, such as plugins.
 *
 * @example
 * ```ts
 * import { method, Protocol } from 'plinthkit/helpers';
 *
 * declare const plugin: unknown;
 *
 * const Queue = new Protocol('Queue', { push: method<(job: string) => void>({ arity: 1 }) });
 * Queue.check(plugin).push('send-mail');
 * ```
 * @throws `OptionError` when a member is not a `method()`, a `getter()` or a zod schema.
 */
export class Protocol<Members extends Record<string | symbol, Member>> {
  readonly name: string;
  readonly members: Readonly<Members>;

  constructor(name: string, members: Members) {
    this.name = rule.text(name, 'name');
    if (!isRecord(members)) refuse('members', 'an object', members);
    this.members = Object.freeze({ ...members });
    for (const key of Reflect.ownKeys(this.members)) {
      memberRule(members[key], `members.${nameOf(key)}`);
    }
    Object.freeze(this);
  }

  /** Whether an object implements the protocol. */
  is(value: unknown): value is Shape<Members> {
    return this.violations(value).length === 0;
  }

  /**
   * Returns the same value, typed as an implementation.
   *
   * @throws `ProtocolError` with `PROTOCOL_VIOLATED`, which lists every violation.
   */
  check<Value>(value: Value): Value & Shape<Members> {
    this.#raise(this.violations(value));
    return value as Value & Shape<Members>;
  }

  /** Lists what is missing or wrong in an object. The list is empty if the object fits. */
  violations(value: unknown): Violation[] {
    if (Object(value) !== value) return wrongKind('an object', value);
    return this.#inspect(value as object, inspectObject);
  }

  /** Like `is`, for a class. It cannot see fields, because it creates no instance. */
  isClass(value: unknown): value is ClassOf<Members> {
    return this.classViolations(value).length === 0;
  }

  /** Like `check`, for a class. It cannot see fields, because it creates no instance. */
  checkClass<Value>(value: Value): Value & ClassOf<Members> {
    this.#raise(this.classViolations(value));
    return value as Value & ClassOf<Members>;
  }

  /** Like `violations`, for a class. It cannot see fields, because it creates no instance. */
  classViolations(value: unknown): Violation[] {
    if (typeof value !== 'function' || !value.prototype) return wrongKind('a class', value);
    return this.#inspect(value.prototype, inspectPrototype);
  }

  #inspect(target: object, inspect: typeof inspectObject): Violation[] {
    return Reflect.ownKeys(this.members).flatMap((key) => {
      const member = nameOf(key);
      const findings = inspect(target, key, this.members[key] as Member);
      return findings.map(([problem, text]) => ({ member, problem, message: `${member} ${text}` }));
    });
  }

  #raise(violations: Violation[]): void {
    if (violations.length > 0) throw new ProtocolError(this.name, violations);
  }
}
brand(Protocol, 'Protocol');

function nameOf(key: string | symbol): string {
  return typeof key === 'string' ? key : `[${key.description}]`;
}

function wrongKind(expected: string, value: unknown): Violation[] {
  const message = `expected ${expected}, got ${describeValue(value)}`;
  return [{ member: '', problem: 'kind', message }];
}
