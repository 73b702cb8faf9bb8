import { Lifecycle } from '../core/lifecycle.js';
import { mergeSettings } from '../core/options.js';
import { Warnings } from '../log/warnings.js';
import { Connections } from './connections.js';
import type { Layer } from './middleware.js';
import { mergeSessionHeaders, type SessionHeaders } from './session-headers.js';
import { defaults, rules, type Settings } from './settings.js';

export interface State {
  readonly settings: Settings;
  readonly headers: SessionHeaders;
  readonly layers: readonly Layer[];
  // The rest is shared with every variant.
  readonly connections: Connections;
  readonly lifecycle: Lifecycle;
  readonly warnings: Warnings;
}

export function createState(options: unknown): State {
  const connections = new Connections();
  return {
    ...configure(defaults, options),
    layers: [],
    connections,
    lifecycle: new Lifecycle('HTTPSession', () => connections.close()),
    warnings: new Warnings('plinthkit.http'),
  };
}

export function configure(
  current: Settings,
  options: unknown,
): Pick<State, 'settings' | 'headers'> {
  const settings = mergeSettings(rules, current, options);
  return { settings, headers: mergeSessionHeaders(settings) };
}
