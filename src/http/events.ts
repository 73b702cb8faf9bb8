import {
  EventChannel,
  type KitEvent,
  OperationChannel,
  type OperationEvent,
  type OperationStart,
} from '../core/events.js';

interface RequestFacts {
  readonly method: string;
  readonly origin: string;
  /** Without credentials, and with query values masked. */
  readonly url: string;
  /** `undefined` if no response came. */
  readonly status: number | undefined;
}

/** One call, with its middleware, attempts and delays. A stream's ends when its headers have come. */
export interface HTTPCallEvent extends OperationEvent, RequestFacts {
  readonly attempts: number;
}

/** One request with its redirects. It is inside the middleware, which may send none or several. */
export interface HTTPAttemptEvent extends OperationEvent, RequestFacts {
  /** Counts from 1. */
  readonly attempt: number;
  /** The requests that the call sent before this one. */
  readonly resends: number;
}

export interface HTTPAttemptStart extends OperationStart<HTTPAttemptEvent> {
  /** Adds headers to this request alone. One that the user has set or removed stays as it is. */
  addHeaders(headers: Readonly<Record<string, string>>): void;
}

/** An attempt has failed, and another will follow. */
export interface HTTPRetryEvent extends KitEvent, RequestFacts {
  /** The one that failed. */
  readonly attempt: number;
  /** Milliseconds until the next. */
  readonly delay: number;
  /** The code or the class of the failure. */
  readonly error: string;
}

/** The circuit of an origin has opened, or stays open after a failed probe. */
export interface HTTPCircuitOpenEvent extends KitEvent {
  readonly origin: string;
}

export const httpCall = new OperationChannel<HTTPCallEvent>('http.call');
export const httpAttempt = new OperationChannel<HTTPAttemptEvent>('http.attempt');
export const httpRetry = new EventChannel<HTTPRetryEvent>('http.retry');
export const httpCircuitOpen = new EventChannel<HTTPCircuitOpenEvent>('http.circuitOpen');
