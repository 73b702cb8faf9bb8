import { channel } from 'node:diagnostics_channel';

export interface EventChannel<Event> {
  /** Check this before building an event, so that it costs nothing while nobody listens. */
  readonly hasSubscribers: boolean;
  publish(event: Event): void;
}

/** A typed `node:diagnostics_channel` named `plinthkit:<name>`. */
export function eventChannel<Event>(name: string): EventChannel<Event> {
  return channel(`plinthkit:${name}`);
}
