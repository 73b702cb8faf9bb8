import type { Dispatcher } from 'undici';
import type { RawHeaders } from './raw-headers.js';

type Controller = Dispatcher.DispatchController;
type ParsedHeaders = Readonly<Record<string, string | string[] | undefined>>;

/** undici's raw handler interface, which version 8 has dropped. */
export interface RawHandler {
  onConnect(abort: (reason: Error) => void): void;
  onHeaders(status: number, headers: RawHeaders, resume?: () => void): boolean;
  /** Returns false to pause the response until `resume`. */
  onData(chunk: Buffer): boolean;
  onComplete(): void;
  onError(error: unknown): void;
}

/** Gives a raw handler the controller interface too, so that a dispatcher finds the one it knows. */
export function withControllerInterface(raw: RawHandler) {
  // A dispatcher that resumes a broken response may go on with another controller.
  let current: Controller;
  return {
    onConnect: raw.onConnect.bind(raw),
    onHeaders: raw.onHeaders.bind(raw),
    onData: raw.onData.bind(raw),
    onComplete: raw.onComplete.bind(raw),
    onError: raw.onError.bind(raw),

    onRequestStart(controller: Controller): void {
      current = controller;
      raw.onConnect((reason) => current.abort(reason));
    },
    // Not `controller.rawHeaders`, which lacks what an interceptor has changed.
    onResponseStart(controller: Controller, status: number, headers: ParsedHeaders): void {
      current = controller;
      const pairs = Object.entries(headers).filter(([, value]) => value !== undefined);
      raw.onHeaders(status, pairs.flat() as RawHeaders, () => current.resume());
    },
    onResponseData(controller: Controller, chunk: Buffer): void {
      current = controller;
      if (!raw.onData(chunk)) controller.pause();
    },
    onResponseEnd: () => raw.onComplete(),
    onResponseError: (_controller: unknown, error: unknown) => raw.onError(error),
  };
}
