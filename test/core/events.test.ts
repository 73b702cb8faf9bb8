import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect, it, vi } from 'vitest';
import { eventChannel } from '../../src/core/events.js';

it('publishes on a prefixed diagnostics channel, and knows when someone listens', () => {
  const events = eventChannel('example');
  const listener = vi.fn();
  expect(events.hasSubscribers).toBe(false);
  subscribe('plinthkit:example', listener);
  expect(events.hasSubscribers).toBe(true);
  events.publish({ hit: true });
  unsubscribe('plinthkit:example', listener);
  expect(events.hasSubscribers).toBe(false);
  expect(listener.mock.calls).toEqual([[{ hit: true }, 'plinthkit:example']]);
});
