export { KitError, OptionError } from '../core/errors.js';
export type { KitEvent, OperationEvent, OperationStart } from '../core/events.js';
export { enableOpenTelemetry } from './bridge.js';
export type { KitEvents } from './catalog.js';
export type { SubscribeOptions, Subscription } from './subscribe.js';
export { subscribe } from './subscribe.js';
