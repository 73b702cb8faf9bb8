import {
  EventChannel,
  type KitEvent,
  OperationChannel,
  type OperationEvent,
} from '../core/events.js';

/** One call that asks for a lock. Its `duration` is the wait. */
export interface LockAcquireEvent extends OperationEvent {
  readonly prefix: string;
  readonly keys: readonly string[];
  readonly outcome: 'acquired' | 'taken' | 'timeout' | 'aborted' | 'failed';
}

/** From the grant until the lock has been given back. */
export interface LockHoldEvent extends OperationEvent {
  readonly prefix: string;
  readonly keys: readonly string[];
  readonly outcome: 'released' | 'lost';
}

/** A held lock can no longer be trusted. */
export interface LockLostEvent extends KitEvent {
  readonly prefix: string;
  readonly key: string;
  /** The lease ran out by this process's clock, or Redis no longer had it. */
  readonly reason: 'expired' | 'gone';
}

export const lockAcquire = new OperationChannel<LockAcquireEvent>('lock.acquire');
export const lockHold = new OperationChannel<LockHoldEvent>('lock.hold');
export const lockLost = new EventChannel<LockLostEvent>('lock.lost');
