import type { ErrorDescription } from '../description.js';
import { type Thrown, textOf } from '../guarded.js';
import { outcome, outcomeTable } from '../outcomes.js';

const SQL_STATE = /^[0-9A-Z]{5}$/;

/** Keys are whole SQLSTATEs, or the two characters of a class. */
const byState = outcomeTable({
  ALREADY_EXISTS: ['23505'],
  CONFLICT: ['23P01'],
  STILL_REFERENCED: ['23001'],
  CONCURRENT_UPDATE: ['40001', '40P01'],
  INVALID_REFERENCE: ['23503'],
  // Of class 22, only what a value causes: too long, out of range, malformed, or holding a NUL.
  INVALID_VALUE: ['23502', '23514', '22001', '22003', '22007', '22008', '22021', '22P02', '22P05'],
  OUTCOME_UNKNOWN: ['08007', '40003'],
  SERVICE_UNAVAILABLE: ['08', '53', '57'],
  TIMEOUT: ['25P03', '25P04', '55P03', '57014'],
});

/** The failures that `pg` raises itself have no code. */
const byMessage = outcomeTable({
  SERVICE_UNAVAILABLE: [
    'Connection terminated',
    'Connection terminated unexpectedly',
    'Client has encountered a connection error and is not queryable',
  ],
  TIMEOUT: [
    'Connection terminated due to connection timeout',
    'Query read timeout',
    'timeout exceeded when trying to connect',
    'timeout expired',
  ],
});

export function describePostgres({
  code,
  severity,
  message,
}: Thrown): ErrorDescription | undefined {
  if (typeof severity !== 'string' || !SQL_STATE.test(textOf(code))) return byMessage(message);
  return describeSqlState(textOf(code), textOf(message)) ?? outcome('INTERNAL_ERROR');
}

export function describeSqlState(state: string, message: string): ErrorDescription | undefined {
  // Both sides of a foreign key share one SQLSTATE, and only the English text tells them apart.
  if (state === '23503' && message.startsWith('update or delete on')) {
    return outcome('STILL_REFERENCED');
  }
  // MySQL has one SQLSTATE for all constraints.
  if (state === '23000' && message.startsWith('Cannot delete or update a parent row')) {
    return outcome('STILL_REFERENCED');
  }
  // The login or the name of the database is wrong.
  if (state.startsWith('28') || state === '3D000') {
    return outcome('SERVICE_UNAVAILABLE', { retryable: false });
  }
  // Despite its class, this is what a wrong number of parameters gives.
  if (state === '08P01') return undefined;
  return byState(state) ?? byState(state.slice(0, 2));
}
