export type { Duration } from '../core/duration.js';
export { KitError, OptionError } from '../core/errors.js';
export { StoreError, type StoreErrorCode } from './errors.js';
export { type ChangeOptions, FileStore, type FileStoreOptions } from './file-store.js';
export type { JsonObject, JsonValue } from './json.js';
export { MemoryStore } from './memory-store.js';
export type { ReadableStore } from './readable-store.js';
export type { StoreOptions } from './settings.js';
export { StoreView } from './store-view.js';
