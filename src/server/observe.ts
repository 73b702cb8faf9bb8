import { AsyncResource } from 'node:async_hooks';
import {
  OperationChannel,
  type ServerRequestEvent,
  type ServerRequestStart,
} from '../core/events.js';
import { deferred, ignore } from '../core/waiting.js';

/** What only the framework knows about a request. */
export interface RequestSource extends Pick<ServerRequestStart, 'headers' | 'streams'> {
  readonly scheme: ServerRequestEvent['scheme'];
  /** Asked at the end. */
  route(): string | undefined;
}

export interface Observation {
  /** Runs `work` in the context that the subscribers chose. */
  run<Result>(work: () => Result): Result;
  /** `failures` are those of the service, not of the caller. */
  end(status: number | undefined, failures: readonly unknown[]): void;
}

export const serverRequest = new OperationChannel<ServerRequestEvent>('server.request');

export function observeRequest(method: string, path: string, source: RequestSource): Observation {
  const { scheme, headers, streams, route } = source;
  const facts = { method, scheme, path, route: undefined, status: undefined };
  const ended = deferred();
  let observation!: Observation;
  const begin = (event: object) => {
    const inside = new AsyncResource('plinthkit.request');
    observation = {
      run: (work) => inside.runInAsyncScope(work),
      end(status, failures) {
        Object.assign(event, { status, route: route() });
        if (failures.length > 0) ended.reject(failures[0]);
        else ended.resolve();
      },
    };
    return ended.promise;
  };
  serverRequest.trace(facts, begin, { headers, streams }).catch(ignore);
  return observation;
}
