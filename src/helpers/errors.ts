import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';

export type CheckErrorCode = 'VALUE_MISSING' | 'WRONG_TYPE' | 'NOT_IN_ENUM' | 'INVALID_BYTE_SIZE';

/** A value is not what was asked for. The message never quotes a refused text. */
export class CheckError extends KitError<CheckErrorCode> {
  override name = 'CheckError';
}
brand(CheckError, 'CheckError');

export interface Violation {
  /** Empty when the value as a whole is of the wrong kind. */
  member: string;
  problem: 'missing' | 'kind' | 'arity' | 'type' | 'unreadable';
  message: string;
}

/** A value does not implement a `Protocol`. `violations` lists each member at fault. */
export class ProtocolError extends KitError<'PROTOCOL_VIOLATED'> {
  override name = 'ProtocolError';
  readonly violations: readonly Violation[];

  constructor(protocol: string, violations: readonly Violation[]) {
    const lines = violations.map(({ message }) => `\n  - ${message}`).join('');
    super('PROTOCOL_VIOLATED', `The protocol ${protocol} is not implemented:${lines}`);
    this.violations = violations;
  }
}
brand(ProtocolError, 'ProtocolError');
