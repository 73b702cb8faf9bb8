// Each folder's index lists its own exports by name.

export * from './cache/index.js';
export * from './core/index.js';
export * from './database/index.js';
export * from './http/index.js';
export * from './lock/index.js';
export * from './log/index.js';
export * from './redis/index.js';
export * from './serializer/index.js';
export * from './settings/index.js';
